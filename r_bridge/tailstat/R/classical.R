fit_gpd <- function(values, threshold, data = NULL, ..., scale = NULL, shape = NULL,
                    weights = NULL, censored = NULL, truncation = NULL) {
  fit_classical("fit_gpd", values, data, list(scale = scale, shape = shape),
                threshold = in_data(substitute(threshold), data), ...,
                sample_weight = in_data(substitute(weights), data),
                censored = in_data(substitute(censored), data),
                truncation = in_data(substitute(truncation), data))
}

fit_gev <- function(maxima, data = NULL, ..., loc = NULL, scale = NULL, shape = NULL,
                    weights = NULL) {
  fit_classical("fit_gev", maxima, data, list(loc = loc, scale = scale, shape = shape), ...,
                sample_weight = in_data(substitute(weights), data))
}

fit_r_largest <- function(values, r = NULL, ..., data = NULL, loc = NULL, scale = NULL,
                          shape = NULL) {
  if (is.data.frame(values)) values <- as.matrix(values)
  fit_classical("fit_r_largest", values, data,
                list(loc = loc, scale = scale, shape = shape), r = r, ...)
}

fit_point_process <- function(values, threshold, per_year = NULL, ..., data = NULL, loc = NULL,
                              scale = NULL, shape = NULL, times = NULL) {
  fit_classical("fit_point_process", values, data, list(loc = loc, scale = scale, shape = shape),
                threshold = in_data(substitute(threshold), data), per_year = per_year, ...,
                times = in_data(substitute(times), data))
}

# The right side of a two-sided formula models the first of the `parameters`.
fit_classical <- function(.name, .values, .data, .parameters, ...) {
  if (inherits(.values, "formula") && length(.values) == 3 && !identical(.values[[3]], 1)) {
    if (!is.null(.parameters[[1]])) {
      stop(sprintf("`%s` is given twice: by the formula and by name.", names(.parameters)[1]),
           call. = FALSE)
    }
    .parameters[[1]] <- .values
  }
  options <- c(.parameters, list(...))
  modelled <- vapply(options, inherits, NA, "formula")
  if (any(vapply(.parameters, is.character, NA))) {
    stop("a parameter takes a formula, such as ~ year, or a number; not text.", call. = FALSE)
  }
  recipes <- lapply(options[modelled], recipe_of, .data, expand = TRUE)
  options[modelled] <- lapply(recipes, python_formula, .data)
  x <- all_columns(recipes, .data)
  values <- values_of(.values, .data, covariates = TRUE)
  fit <- do.call(invoke, c(list(NULL, .name, values, data = x), options))
  annotate(fit, recipes = recipes, x = x)
}

coef.tailstat_classical_fit <- function(object, ...) object$params

vcov.tailstat_classical_fit <- function(object, ...) as.matrix(object$covariance)

confint.tailstat_classical_fit <- function(object, parm, level = 0.95, ...) {
  interval_matrix(invoke(object, "confint", level, ...)[c("lower", "upper")], parm, level)
}

logLik.tailstat_classical_fit <- function(object, ...) {
  structure(object$loglik, df = length(object$params), nobs = stats::nobs(object), class = "logLik")
}

nobs.tailstat_classical_fit <- function(object, ...) {
  exceedances <- object$n_exceedances
  if (is.null(exceedances)) object$n else exceedances
}

predict.tailstat_classical_fit <- function(object, newdata = NULL, ...) {
  invoke(object, "predict", covariates(object, newdata), ...)
}

quantile.tailstat_gev_fit <- function(x, probs = c(0.9, 0.99), newdata = NULL, ...) {
  by_level(invoke(x, "quantile", probs, data = covariates(x, newdata), ...), probs)
}

anova.tailstat_classical_fit <- function(object, other, ...) {
  summary(invoke(NULL, "likelihood_ratio_test", object, other, ...))
}

# Bounds in the form that stats::confint gives them.
interval_matrix <- function(bounds, parm, level, terms = rownames(bounds)) {
  ends <- format(50 * c(1 - level, 1 + level), trim = TRUE, scientific = FALSE, digits = 3)
  table <- matrix(unlist(bounds), ncol = 2, dimnames = list(terms, paste(ends, "%")))
  if (missing(parm)) table else table[parm, , drop = FALSE]
}
