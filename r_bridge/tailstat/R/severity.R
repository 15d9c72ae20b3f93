# Severity families: their fits, their comparison, and the average of their tails.

fit_severity <- function(losses, data = NULL, ..., censored = NULL, truncation = NULL,
                         limit = NULL, subset = NULL) {
  fit_sample(read_call("fit_severity"))
}

fit_severity_bands <- function(edges, counts, ...) {
  invoke(NULL, "fit_severity", bands = as_vector(edges), counts = as_vector(counts), ...)
}

severity_of <- function(fits, name = "average") invoke(fits, "get", name)

compare_severities <- function(fits, layers = NULL, levels = 0.999) {
  invoke(fits, "compare", if (!is.null(layers)) tower(layers), as_vector(levels))
}

coef.tailstat_severity_fit <- function(object, ...) {
  table <- summary(object)
  stats::setNames(table$estimate, rownames(table))
}

logLik.tailstat_severity_fit <- function(object, ...) {
  structure(object$loglik, df = object$n_parameters, nobs = object$n, class = "logLik")
}
