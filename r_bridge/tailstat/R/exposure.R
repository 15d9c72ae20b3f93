# Exposure curves, the rating of a risk profile, and its blend with experience.

swiss_re_curve <- function(c) invoke(NULL, "SwissReCurve", c)

mbbefd_curve <- function(b, g) invoke(NULL, "MBBEFDCurve", b, g)

power_curve <- function(doubling, base = 1) invoke(NULL, "PowerCurve", doubling, base)

mixed_exponential_curve <- function(means, weights) {
  invoke(NULL, "MixedExponentialCurve", as_vector(means), as_vector(weights))
}

table_curve <- function(amounts, values = NULL, kind = NULL) {
  invoke(NULL, "TableCurve", as_vector(amounts), as_vector(values), kind)
}

curve_at <- function(curve, amount) invoke(curve, "at", as_vector(amount))

fit_mbbefd <- function(losses, sum_insured, data = NULL, ...) {
  options <- listing_options(list(losses = losses, sum_insured = sum_insured, ...), data)
  do.call(invoke, c(list(NULL, "fit_mbbefd", data = data), options))
}

exposure_rate <- function(profile, curve, sum_insured = NULL, premium = NULL, loss_ratio = NULL,
                          ...) {
  if (is.character(profile)) profile <- invoke(NULL, "read_table", path.expand(profile))
  given <- list(curve = curve, sum_insured = sum_insured, premium = premium,
                loss_ratio = loss_ratio, ...)
  # Two names are the ends of a band, and must not arrive as a column of two texts.
  options <- lapply(listing_options(given, profile), function(x) {
    if (is.character(x) && length(x) == 2) as.list(x) else x
  })
  do.call(invoke, c(list(NULL, "exposure_rate", profile), options))
}

by_band <- function(object, layers = NULL) {
  invoke(object, "by_band", if (!is.null(layers)) tower(layers))
}

blend <- function(book, view, ...) invoke(NULL, "blend", book, view, ...)

compare_views <- function(object, layers, confidence = 0.9) {
  invoke(object, "compare", tower(layers), confidence)
}
