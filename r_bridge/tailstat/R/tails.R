# What can be asked of a tail, whichever model it came from.

predict_tail <- function(object, newdata = NULL, ...) {
  # An annual loss in an older release's RDS file has only its own class.
  yearly <- inherits(object, paste0("tailstat_", c("annual_loss", "annual_measures", "portfolio")))
  if (yearly && is.null(newdata)) return(object)
  if (!has(object, "predict_tail")) stop("this model has no tail. See ?predict_tail.", call. = FALSE)
  if (!is.null(newdata) && !length(object$columns_needed())) {
    stop("this model has no covariates, so it takes no `newdata`.", call. = FALSE)
  }
  if (inherits(object, "tailstat_tail") && !...length()) return(object)
  by_row <- in_rows(rlang::enquos(...), newdata)
  do.call(invoke, c(list(object, "predict_tail", covariates(object, newdata)), by_row))
}

risk_table <- function(object, levels = NULL, confidence = 0.9, newdata = NULL, ...) {
  # Segments and the like have a table of their own.
  if (!is.null(newdata) || !has(object, "risk_table")) object <- predict_tail(object, newdata)
  invoke(object, "risk_table", as_vector(levels), confidence, ...)
}

quantile.tailstat_object <- function(x, probs = c(0.9, 0.99, 0.995, 0.999), newdata = NULL, ...) {
  by_level(invoke(predict_tail(x, newdata), "quantile", probs, ...), probs)
}

expected_shortfall <- function(object, level, newdata = NULL, ...) {
  by_level(invoke(predict_tail(object, newdata), "expected_shortfall", level, ...), level)
}

exceedance_probability <- function(object, amount, newdata = NULL, ...) {
  if (inherits(object, "tailstat_gev_fit")) {
    return(invoke(object, "sf", amount, data = covariates(object, newdata), ...))
  }
  invoke(predict_tail(object, newdata), "sf", amount, ...)
}

layer_cost <- function(object, attachment, limit = Inf, newdata = NULL, ...) {
  invoke(predict_tail(object, newdata), "layer", attachment, limit, ...)
}

price_layers <- function(object, attachments, limits = NULL, rate = NULL, ..., newdata = NULL) {
  tail <- predict_tail(object, newdata)
  from_one(invoke(NULL, "price_layers", tail, attachments, limits, rate, ...))
}

increased_limit_factors <- function(object, limits, ..., newdata = NULL) {
  tail <- predict_tail(object, newdata)
  from_one(invoke(NULL, "increased_limit_factors", tail, limits, ...))
}

return_levels <- function(object, periods, rate = NULL, confidence = 0.9, ...,
                          claims_per_year = NULL, newdata = NULL) {
  given <- list(rate = rate, claims_per_year = claims_per_year)
  if (inherits(object, "tailstat_classical_fit")) {
    if (!is.null(newdata)) given$data <- covariates(object, newdata)
  } else if (!is.null(newdata) || !has(object, "return_levels")) {
    object <- predict_tail(object, newdata)
  }
  arguments <- list(object, "return_levels", as_vector(periods), confidence = confidence, ...)
  do.call(invoke, c(arguments, Filter(Negate(is.null), given)))
}

verdict <- function(object) {
  found <- object$verdict
  if (is.null(found)) stop("this model gives no verdict. fit_tail() does.")
  found
}

mean.tailstat_object <- function(x, newdata = NULL, ...) {
  invoke(predict_tail(x, newdata), "mean", ...)
}

simulate.tailstat_object <- function(object, nsim = 1, seed = NULL, newdata = NULL, ...) {
  if (inherits(object, "tailstat_annual_loss")) return(simulate_years(object, nsim, seed = seed, ...))
  if (is.null(seed)) seed <- sample.int(.Machine$integer.max, 1)  # so that set.seed() governs
  if (inherits(object, "tailstat_gev_fit")) {
    return(invoke(object, "sample", nsim, seed, data = covariates(object, newdata), ...))
  }
  invoke(predict_tail(object, newdata), "sample", nsim, seed, ...)
}

coef.tailstat_tail_fit <- function(object, ...) c(scale = object$scale, shape = object$shape)

confint.tailstat_tail_fit <- function(object, parm, level = 0.95, ...) {
  table <- summary(object, confidence = level, ...)
  interval_matrix(table[c("scale", "shape"), c("lower", "upper")], parm, level)
}

logLik.tailstat_tail_fit <- function(object, ...) {
  structure(object$loglik, df = 2, nobs = stats::nobs(object), class = "logLik")
}

nobs.tailstat_tail_fit <- function(object, ...) object$n_exceedances

vcov.tailstat_tail_fit <- function(object, ...) as.matrix(object$covariance)

coef.tailstat_tail_index <- function(object, ...) c(shape = object$shape)

confint.tailstat_tail_index <- function(object, parm, level = 0.95, ...) {
  interval_matrix(summary(object, confidence = level, ...)[1, c("lower", "upper")], parm, level,
                  "shape")
}

vcov.tailstat_tail_index <- function(object, ...) {
  matrix(object$std_error^2, dimnames = list("shape", "shape"))
}

# Named by row where Python knows the rows.
residuals.tailstat_object <- function(object, ...) {
  residuals <- object$residuals %||% stop("this model has no residuals.", call. = FALSE)
  if (is.null(names(residuals))) return(residuals)
  rows <- as.integer(names(residuals)) + 1L
  stats::setNames(residuals, rows)[order(rows)]
}

residuals.tailstat_tail_index_regressor <- residuals.tailstat_object

deviance.tailstat_object <- function(object, ...) {
  -2 * (object$loglik %||% stop("this model has no likelihood, so no deviance.", call. = FALSE))
}

has <- function(object, member) {
  if (!inherits(object, "tailstat_object")) {
    stop("`object` must be a model fitted by tailstat.", call. = FALSE)
  }
  member %in% ask("members", object)
}

# Name the answers to several levels as stats::quantile does.
by_level <- function(values, levels) {
  labels <- paste0(format(100 * levels, trim = TRUE, drop0trailing = TRUE, digits = 10), "%")
  if (is.matrix(values)) colnames(values) <- labels
  if (!is.matrix(values) && length(values) == length(levels)) names(values) <- labels
  values
}
