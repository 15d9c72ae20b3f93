# Programmes, severities of any family, and year loss tables.

quota_share <- function(share) invoke(NULL, "QuotaShare", share)

surplus <- function(line, lines = Inf) invoke(NULL, "Surplus", line, lines)

programme <- function(...) invoke(NULL, "Programme", lapply(unname(list(...)), tower))

as_severity <- function(name, ..., draws = NULL) {
  if (!is.null(draws)) draws <- lapply(as.list(draws), as_vector)
  invoke(NULL, "as_severity", name, draws, ...)
}

simulate_years <- function(object, n_years, programme = NULL, predictive = FALSE, seed = NULL) {
  if (is.null(seed)) seed <- sample.int(.Machine$integer.max, 1)  # so that set.seed() governs
  cover <- if (!is.null(programme)) tower(programme)
  invoke(year_of(object), "simulate", n_years, cover, predictive = predictive, random_state = seed)
}

year_loss_table <- function(events, year, loss, n_years = NULL, ...) {
  named <- lapply(list(year = year, loss = loss, ...), function(x) {
    if (inherits(x, "formula") && is.name(x[[2]])) as.character(x[[2]]) else x
  })
  do.call(invoke, c(list(NULL, "YearLossTable.from_frame", events, n_years = n_years), named))
}

write_years <- function(object, file, table = c("years", "claims"), overwrite = FALSE) {
  invoke(object, "write", path.expand(file), match.arg(table), overwrite = overwrite)
  invisible(file)
}

year_report <- function(object, layers = NULL, file = "years.html", ..., overwrite = FALSE) {
  cover <- if (!is.null(layers)) tower(layers)
  write_report(invoke(NULL, "build_year_report", year_of(object), cover, ...), file, overwrite)
}
