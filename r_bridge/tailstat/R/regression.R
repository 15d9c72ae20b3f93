linear_quantile_regression <- function(formula, data = NULL, level = 0.5, ..., weights = NULL) {
  fit_regressor("LinearQuantileRegressor", formula, data, list(level = level, ...),
                sample_weight = in_data(substitute(weights), data))
}

quantile_boosting <- function(formula, data = NULL, level = 0.5, ..., weights = NULL,
                              groups = NULL) {
  fit_regressor("QuantileBoostingRegressor", formula, data, list(level = level, ...),
                sample_weight = in_data(substitute(weights), data),
                groups = in_data(substitute(groups), data))
}

quantile_tail_regression <- function(formula, data = NULL, ..., weights = NULL, groups = NULL) {
  fit_regressor("QuantileTailRegressor", formula, data, list(...),
                sample_weight = in_data(substitute(weights), data),
                groups = in_data(substitute(groups), data))
}

tail_index_regression <- function(formula, data = NULL, prior = "laplace", ..., weights = NULL,
                                  censored = NULL) {
  fit_regressor("TailIndexRegressor", formula, data, list(prior = prior, ...),
                sample_weight = in_data(substitute(weights), data),
                censored = in_data(substitute(censored), data))
}

# `options` go to the estimator, and `...`, which hold one value per row, to its fit.
fit_regressor <- function(estimator, formula, data, options, ...) {
  rows <- regression_rows(formula, data)
  if (is.null(rows$x)) stop("the formula has no covariates. Use fit_tail().", call. = FALSE)
  by_row <- split_arguments(Filter(Negate(is.null), list(...)))$named
  fit <- ask("fit", estimator, settings(options), list(rows$x, rows$y), by_row)
  annotate(fit, formula = formula, recipes = rows$recipes, x = rows$x, y = c(unclass(rows$y)))
}

regression_rows <- function(formula, data) {
  if (!inherits(formula, "formula") || length(formula) != 3) {
    stop("`formula` must have the form loss ~ covariates.", call. = FALSE)
  }
  recipe <- recipe_of(formula, data)
  if (!attr(recipe$terms, "intercept")) {
    stop("this model always has an intercept. Leave it in the formula.", call. = FALSE)
  }
  y <- values_of(formula, data, covariates = TRUE)
  list(recipes = list(recipe), x = columns_of(recipe, data), y = y)
}

settings <- function(options) {
  parts <- split_arguments(options)
  if (length(parts$positional)) stop("name every argument after `data`.", call. = FALSE)
  parts$named
}

predict.tailstat_object <- function(object, newdata = NULL, level = NULL, ...) {
  if (!has(object, "predict")) {
    stop("this model has nothing to predict. Use quantile() or risk_table().")
  }
  x <- covariates(object, newdata)
  if (is.null(x)) stop("this model does not hold the rows of its fit. Pass `newdata`.")
  if (is.null(level)) return(by_columns(invoke(object, "predict", x, ...), object$level))
  by_columns(invoke(object, "predict", x, level = level, ...), level)
}

fitted.tailstat_object <- function(object, ...) stats::predict(object, ...)

residuals.tailstat_quantile_estimator <- function(object, ...) {
  .subset2(object, "y") - stats::predict(object, ...)
}

by_columns <- function(values, levels) if (is.matrix(values)) by_level(values, levels) else values

coef.tailstat_linear_quantile_regressor <- function(object, ...) {
  terms <- c("(Intercept)", object$coef_names)
  slopes <- object$coef
  if (!is.matrix(slopes)) return(stats::setNames(c(object$intercept, slopes), terms))
  table <- rbind(object$intercept, t(slopes))
  rownames(table) <- terms
  by_level(table, object$levels)
}

vcov.tailstat_linear_quantile_regressor <- function(object, ...) {
  terms <- names(one_level(object))
  matrix(invoke(object, "covariance", ...), length(terms), dimnames = list(terms, terms))
}

confint.tailstat_linear_quantile_regressor <- function(object, parm, level = 0.95, ...) {
  terms <- names(one_level(object))
  table <- summary(object, confidence = level, ...)
  interval_matrix(table[c("coef_lower", "coef_upper")], parm, level, terms)
}

one_level <- function(object) {
  coefficients <- stats::coef(object)
  if (is.matrix(coefficients)) {
    stop("this fit has several levels. summary() gives the errors of each.", call. = FALSE)
  }
  coefficients
}

coef.tailstat_tail_index_regressor <- function(object, ...) {
  stats::setNames(c(object$intercept, object$coef), c("(Intercept)", object$terms))
}

confint.tailstat_tail_index_regressor <- function(object, parm, level = 0.95, ...) {
  table <- summary(object, confidence = level, ...)
  interval_matrix(table[c("lower", "upper")], parm, level, names(stats::coef(object)))
}

residuals.tailstat_tail_index_regressor <- function(object, ...) {
  residuals <- object$residuals
  rows <- as.integer(names(residuals)) + 1L
  stats::setNames(residuals, rows)[order(rows)]
}
