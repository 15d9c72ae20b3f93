read_claims <- function(source, loss = NULL, ...) {
  on_table("read_claims", source, list(loss = loss, ...))
}

audit_claims <- function(source, loss = NULL, ...) on_table("audit", source, list(loss = loss, ...))

tail_report <- function(data, loss = NULL, file = "report.html", ..., layers = NULL,
                        overwrite = FALSE) {
  report <- on_table("build_report", data, list(loss = loss, layers = pairs_of(layers), ...))
  write_report(report, file, overwrite)
}

predict_table <- function(object, newdata = NULL, ..., layers = NULL) {
  x <- if (inherits(object, "tailstat_object") && is.list(newdata)) covariates(object, newdata)
  if (is.data.frame(x)) newdata[names(x)] <- x  # the formula's own columns, such as log(age)
  invoke(NULL, "predict_table", object, newdata, layers = pairs_of(layers), ...)
}

write_report <- function(report, file, overwrite) {
  invoke(report, "save", path.expand(file), overwrite = overwrite)
  invisible(invoke(report, "tables"))
}

# Call a function of a table or file, whose columns may be named by one-sided formulas.
on_table <- function(name, data, options) {
  columns <- function(x) if (inherits(x, "formula")) column_names(x, data) else x
  do.call(invoke, c(list(NULL, name, data), lapply(options, columns)))
}

# Attachments and limits, from the two columns of a matrix or data frame.
pairs_of <- function(layers) unname(if (is.data.frame(layers)) as.matrix(layers) else layers)

column_names <- function(formula, data) {
  labels <- attr(stats::terms(formula, data = if (is.data.frame(data)) data), "term.labels")
  parsed <- lapply(labels, str2lang)
  if (length(formula) != 2 || !all(vapply(parsed, is.name, NA))) {
    stop("name plain columns, as in ~ age + region.", call. = FALSE)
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

load_norfire <- function() invoke(NULL, "datasets.load_norfire")

load_besecura <- function() invoke(NULL, "datasets.load_besecura")

load_swmotorcycle <- function() invoke(NULL, "datasets.load_swmotorcycle")

load_ausprivauto0405 <- function() invoke(NULL, "datasets.load_ausprivauto0405")

load_asiacomrisk <- function() invoke(NULL, "datasets.load_asiacomrisk")

load_beaonre <- function() invoke(NULL, "datasets.load_beaonre")

load_lossalaefull <- function() invoke(NULL, "datasets.load_lossalaefull")

load_itamtplcost <- function() invoke(NULL, "datasets.load_itamtplcost")

load_auscathist <- function() invoke(NULL, "datasets.load_auscathist")

load_ausautobi8999 <- function() invoke(NULL, "datasets.load_ausautobi8999")

load_frempl1 <- function() invoke(NULL, "datasets.load_frempl1")

load_danishmulti <- function() invoke(NULL, "datasets.load_danishmulti")

simulate_portfolio <- function(...) invoke(NULL, "datasets.simulate_portfolio", ...)
