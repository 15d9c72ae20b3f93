tail_report <- function(data, loss = NULL, file = "report.html", ..., layers = NULL,
                        overwrite = FALSE) {
  # Columns may be named by one-sided formulas.
  columns <- function(x) if (inherits(x, "formula")) column_names(x, data) else x
  if (is.data.frame(layers)) layers <- as.matrix(layers)
  options <- lapply(list(loss = loss, layers = unname(layers), ...), columns)
  report <- do.call(invoke, c(list(NULL, "report.build_report", data), options))
  invoke(report, "save", path.expand(file), overwrite = overwrite)
  invisible(invoke(report, "tables"))
}

column_names <- function(formula, data) {
  labels <- attr(stats::terms(formula, data = if (is.data.frame(data)) data), "term.labels")
  parsed <- lapply(labels, str2lang)
  if (length(formula) != 2 || !all(vapply(parsed, is.name, NA))) {
    stop("a report takes plain columns, as in ~ age + region.", call. = FALSE)
  }
  vapply(parsed, as.character, "")
}

save_model <- function(model, file) {
  invoke(NULL, "save", model, path.expand(file))
  invisible(file)
}

load_model <- function(file) invoke(NULL, "load", path.expand(file))

load_usautobi <- function() invoke(NULL, "datasets.load_usautobi")

load_danish <- function() invoke(NULL, "datasets.load_danish")

load_fremtpl2 <- function(...) invoke(NULL, "datasets.load_fremtpl2", ...)

simulate_portfolio <- function(...) invoke(NULL, "datasets.simulate_portfolio", ...)
