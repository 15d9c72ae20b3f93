# Several lines of business under a copula.

portfolio <- function(lines, correlation = NULL, df = NULL, units = NULL) {
  if (is.null(names(lines)) || !all(nzchar(names(lines))) || anyDuplicated(names(lines))) {
    stop("`lines` must be a list in which each line has a name of its own.", call. = FALSE)
  }
  if (is.matrix(correlation) || is.data.frame(correlation)) {
    correlation <- by_named_columns(as.matrix(correlation))
  }
  if (!is.null(names(units))) units <- as.list(units)
  invoke(NULL, "Portfolio", lines, correlation, df, units = units)
}

# A matrix by its columns, so that Python can check their names against the lines.
by_named_columns <- function(x) {
  labels <- if (is.null(colnames(x))) rownames(x) else colnames(x)
  if (!is.null(rownames(x)) && !identical(rownames(x), labels)) {
    stop("the rows and columns of `correlation` must have the same names, in one order.",
         call. = FALSE)
  }
  stats::setNames(lapply(seq_len(ncol(x)), function(j) as.list(unname(x[, j]))), labels)
}

net_portfolio <- function(object, programmes) invoke(object, "net", lapply(programmes, tower))

allocate <- function(object, level = 0.995, predictive = FALSE) {
  invoke(object, "allocate", level, predictive = predictive)
}

diversification <- function(object, level = 0.995, predictive = FALSE) {
  invoke(object, "diversification", level, predictive = predictive)
}

dependence <- function(object, level = 0.995, predictive = FALSE) {
  invoke(object, "dependence", level, predictive = predictive)
}

simulate_lines <- function(object, n_years, predictive = FALSE, seed = NULL) {
  if (is.null(seed)) seed <- sample.int(.Machine$integer.max, 1)  # so that set.seed() governs
  invoke(object, "simulate", n_years, predictive = predictive, random_state = seed)
}

portfolio_report <- function(object, programmes = NULL, file = "portfolio.html", ...,
                             overwrite = FALSE) {
  if (is.character(object)) object <- path.expand(object)
  covers <- if (length(programmes)) lapply(programmes, tower)
  write_report(invoke(NULL, "build_portfolio_report", object, covers, ...), file, overwrite)
}
