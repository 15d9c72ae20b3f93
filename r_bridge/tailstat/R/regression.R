linear_quantile_regression <- function(formula, data = NULL, level = 0.5, ..., weights = NULL,
                                       limit = NULL, subset = NULL) {
  fit_regressor("LinearQuantileRegressor", read_call("linear_quantile_regression"))
}

quantile_boosting <- function(formula, data = NULL, level = 0.5, ..., weights = NULL,
                              groups = NULL, subset = NULL) {
  fit_regressor("QuantileBoostingRegressor", read_call("quantile_boosting"))
}

quantile_tail_regression <- function(formula, data = NULL, ..., weights = NULL, groups = NULL,
                                     exposure = NULL, censored = NULL, truncation = NULL,
                                     limit = NULL, subset = NULL) {
  fit_regressor("QuantileTailRegressor", read_call("quantile_tail_regression"))
}

tail_index_regression <- function(formula, data = NULL, prior = "laplace", ..., weights = NULL,
                                  censored = NULL, truncation = NULL, limit = NULL, subset = NULL) {
  fit_regressor("TailIndexRegressor", read_call("tail_index_regression"))
}

fit_regressor <- function(estimator, call) {
  call <- with_covariates(call)
  if (is.null(call$x)) stop("the formula has no covariates. Use fit_tail().", call. = FALSE)
  fit <- fit_estimator(estimator, call, function(y) list(call$x, y))
  remember(fit, call, recipes = call$recipes, x = call$x, y = as.vector(call$y), rows = call$rows)
}

# Options go to the estimator, and what concerns the rows to its fit. `leading` gives the fit's
# first arguments from the losses.
fit_estimator <- function(estimator, call, leading) {
  losses <- losses_and_table(call)
  to_fit <- names(call$options) == "accept"
  named <- split_arguments(c(losses["data"], row_arguments(call), call$options[to_fit]))$named
  ask("fit", estimator, settings(call$options[!to_fit]), leading(losses[[1]]), named)
}

with_covariates <- function(call, formula = call$first) {
  if (!inherits(formula, "formula") || length(formula) != 3) {
    stop("`formula` must have the form loss ~ covariates.", call. = FALSE)
  }
  call <- with_losses(call, covariates = TRUE)
  design <- design_of(list(x = formula), call)
  if (!attr(design$recipes$x$terms, "intercept")) {
    stop("this model always has an intercept. Leave it in the formula.", call. = FALSE)
  }
  c(call, design)
}

settings <- function(options) {
  parts <- split_arguments(options)
  if (length(parts$positional)) stop("name every argument after `data`.", call. = FALSE)
  parts$named
}

predict.tailstat_object <- function(object, newdata = NULL, level = NULL, ...) {
  if (!has(object, "predict")) {
    stop("this model has nothing to predict. Use quantile() or risk_table().", call. = FALSE)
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

balance <- function(object, newdata = NULL, layers = NULL, ..., by = NULL, bands = 4) {
  if (!has(object, "balance")) stop("only a quantile tail model has a balance.", call. = FALSE)
  y <- .subset2(object, "y")
  by_row <- .subset2(object, "rows")
  if (!is.null(newdata)) {
    y <- resolve(stats::formula(object), newdata)
    # What the fit read from its data, such as the exposure, is read from the new rows.
    given <- .subset2(object, "given")[names(by_row)]
    given <- given[!names(given) %in% names(rlang::enquos(...))]
    for (name in names(Filter(function(x) is.atomic(x) && length(x) > 1, given))) {
      stop(sprintf("pass `%s` for the new rows too.", name), call. = FALSE)
    }
    by_row <- lapply(given, resolve, newdata)
  }
  by_row <- utils::modifyList(as.list(by_row), in_rows(rlang::enquos(...), newdata))
  by_row <- row_arguments(list(rows = by_row[names(by_row) != "groups"]))
  arguments <- list(object, "balance", covariates(object, newdata), as_vector(y), pairs_of(layers))
  if (inherits(by, "formula")) by <- column_names(by, newdata)
  if (length(by) > 1) by <- as_vector(by)
  if (!is.null(by)) by_row <- c(by_row, list(by = unname(by), bands = bands))
  do.call(invoke, c(arguments, by_row))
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

vcov.tailstat_tail_index_regressor <- function(object, ...) {
  terms <- names(stats::coef(object))
  matrix(object$covariance, length(terms), dimnames = list(terms, terms))
}
