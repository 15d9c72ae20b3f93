fit_gpd <- function(values, threshold, data = NULL, ..., scale = NULL, shape = NULL,
                    weights = NULL, censored = NULL, truncation = NULL, limit = NULL,
                    subset = NULL) {
  fit_classical(read_call("fit_gpd"), "scale")
}

fit_gev <- function(maxima, data = NULL, ..., loc = NULL, scale = NULL, shape = NULL,
                    weights = NULL, subset = NULL) {
  fit_classical(read_call("fit_gev"), "loc")
}

fit_r_largest <- function(values, r = NULL, ..., data = NULL, loc = NULL, scale = NULL,
                          shape = NULL, subset = NULL) {
  call <- read_call("fit_r_largest")
  if (is.data.frame(call$first)) call$first <- as.matrix(call$first)
  fit_classical(call, "loc")
}

fit_point_process <- function(values, threshold, per_year = NULL, ..., data = NULL, loc = NULL,
                              scale = NULL, shape = NULL, times = NULL, subset = NULL) {
  fit_classical(read_call("fit_point_process"), "loc")
}

# The right side of a two-sided formula models the parameter `main`.
fit_classical <- function(call, main) {
  call <- with_losses(call, covariates = TRUE)
  options <- call$options
  if (inherits(call$first, "formula") && length(call$first) == 3 && !identical(call$first[[3]], 1)) {
    if (!is.null(options[[main]])) {
      stop(sprintf("`%s` is given twice: by the formula and by name.", main), call. = FALSE)
    }
    options[[main]] <- call$first
  }
  if (any(vapply(options[names(options) %in% c("loc", "scale", "shape")], is.character, NA))) {
    stop("a parameter takes a formula, such as ~ year, or a number; not text.", call. = FALSE)
  }
  modelled <- vapply(options, inherits, NA, "formula")
  design <- design_of(options[modelled], call, expand = TRUE)
  options[modelled] <- lapply(design$recipes, python_formula)
  call$options <- options
  annotate(fit_sample(call, design$x), recipes = design$recipes, x = design$x)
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

# Each fit against the one before it.
anova.tailstat_classical_fit <- function(object, other, ...) {
  if (missing(other)) stop("anova() compares two or more nested fits. Pass another.", call. = FALSE)
  fits <- list(object, other, ...)
  if (!all(vapply(fits, inherits, NA, "tailstat_classical_fit"))) {
    stop("anova() takes only fits, and always makes likelihood-ratio tests.", call. = FALSE)
  }
  test <- function(one, following) summary(invoke(NULL, "likelihood_ratio_test", one, following))
  do.call(rbind, unname(Map(test, fits[-length(fits)], fits[-1])))
}

# Bounds in the form that stats::confint gives them.
interval_matrix <- function(bounds, parm, level, terms = rownames(bounds)) {
  ends <- format(50 * c(1 - level, 1 + level), trim = TRUE, scientific = FALSE, digits = 3)
  table <- matrix(unlist(bounds), ncol = 2, dimnames = list(terms, paste(ends, "%")))
  if (missing(parm)) table else table[parm, , drop = FALSE]
}
