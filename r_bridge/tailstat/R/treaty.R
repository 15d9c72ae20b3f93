# From a listing of claims to next year's price.

fit_listing <- function(claims, loss, date, to_year = NULL, ...) {
  options <- listing_options(list(loss = loss, date = date, to_year = to_year, ...), claims)
  do.call(invoke, c(list(NULL, "fit_listing", claims), options))
}

price_report <- function(data, loss = NULL, date = NULL, layers = NULL, file = "price.html", ...,
                         overwrite = FALSE, save_job = NULL) {
  options <- listing_options(list(loss = loss, date = date, layers = layers, ...), data)
  report <- do.call(invoke, c(list(NULL, "build_price_report", data), options))
  if (!is.null(save_job)) invoke(report, "save_job", path.expand(save_job), overwrite = overwrite)
  write_report(report, file, overwrite)
}

year_label <- "^([[:alpha:]]{2,3} ?[0-9]{2}|[[:alpha:]]{0,3} ?[0-9]{4})([-/][0-9]{2,4})?[A-Z]?$"

# A vector named by year is a table by year, and a one-sided formula is read in the claims.
listing_options <- function(options, claims) {
  if (!is.null(options[["layers"]])) options[["layers"]] <- tower(options[["layers"]])
  lapply(quote_terms(options), function(x) {
    if (inherits(x, "formula")) {
      column <- is.name(x[[2]]) && (!is.list(claims) || deparse(x[[2]]) %in% names(claims))
      return(if (column) as.character(x[[2]]) else as_vector(resolve(x, claims)))
    }
    by_year <- is.numeric(x) && !is.null(names(x)) && all(grepl(year_label, names(x)))
    if (by_year) as.list(c(x)) else x
  })
}

treaty_layer <- function(limit, attachment, ..., reinstatements = NULL) {
  if (is.character(limit)) {
    if (nargs() > 1) stop("a layer given as text takes no other argument.", call. = FALSE)
    return(invoke(NULL, "Layer.parse", limit))
  }
  if (!is.null(reinstatements)) reinstatements <- as.list(unname(reinstatements))
  invoke(NULL, "Layer", limit, attachment, ..., reinstatements = reinstatements)
}

# One layer or several, as text or from treaty_layer().
tower <- function(layers) {
  if (inherits(layers, "tailstat_object")) list(layers) else unname(as.list(layers))
}

annual_loss <- function(object, claims_per_year = NULL, ..., newdata = NULL, exposure = NULL) {
  by_row <- in_rows(c(rlang::enquos(...), exposure = rlang::enquo(exposure)), newdata)
  options <- Filter(Negate(is.null), c(list(claims_per_year = claims_per_year), by_row))
  if (inherits(object, "tailstat_listing_fit")) {
    return(do.call(invoke, c(list(object, "annual_loss"), options)))
  }
  tail <- do.call(predict_tail, c(list(object, newdata), options[names(options) == "exposure"]))
  do.call(invoke, c(list(NULL, "annual_loss", tail), options[names(options) != "exposure"]))
}

price_treaty <- function(object, layers, confidence = 0.9) {
  invoke(object, "price", tower(layers), confidence)
}

ceded_loss <- function(object, layers) invoke(year_of(object), "ceded", tower(layers))

net_loss <- function(object, layers) invoke(year_of(object), "net", tower(layers))

return_periods <- function(object, periods = c(10, 50, 100, 200), confidence = 0.9, ...) {
  invoke(year_of(object), "return_periods", as_vector(periods), confidence, ...)
}

year_of <- function(object) {
  if (inherits(object, "tailstat_listing_fit")) annual_loss(object) else object
}

as_if <- function(object) invoke(object, "as_if")

by_year <- function(object, layers = NULL) {
  invoke(object, "by_year", if (!is.null(layers)) tower(layers))
}

backtest <- function(object, layers, ...) invoke(object, "backtest", tower(layers), ...)
