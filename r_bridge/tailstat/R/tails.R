# What can be asked of a tail, whichever model it came from.

predict_tail <- function(object, newdata = NULL, ...) {
  if (has(object, "predict_tail")) {
    return(invoke(object, "predict_tail", covariates(object, newdata), ...))
  }
  if (!is.null(newdata)) stop("this model has no covariates, so it takes no `newdata`.")
  tail <- if (inherits(object, "tailstat_tail")) object else object$tail
  if (is.null(tail)) stop("this model has no tail of single losses. See ?predict_tail.")
  tail
}

risk_table <- function(object, levels = NULL, confidence = 0.9, newdata = NULL) {
  # Segments and the like have a table of their own.
  if (!is.null(newdata) || !has(object, "risk_table")) object <- predict_tail(object, newdata)
  invoke(object, "risk_table", as_vector(levels), confidence)
}

quantile.tailstat_object <- function(x, probs = c(0.9, 0.99, 0.995, 0.999), newdata = NULL, ...) {
  by_level(invoke(predict_tail(x, newdata), "quantile", probs, ...), probs)
}

expected_shortfall <- function(object, level, newdata = NULL) {
  by_level(invoke(predict_tail(object, newdata), "expected_shortfall", level), level)
}

exceedance_probability <- function(object, amount, newdata = NULL) {
  if (inherits(object, "tailstat_gev_fit")) {
    return(invoke(object, "sf", amount, data = covariates(object, newdata)))
  }
  invoke(predict_tail(object, newdata), "sf", amount)
}

layer_cost <- function(object, attachment, limit = Inf, newdata = NULL) {
  invoke(predict_tail(object, newdata), "layer", attachment, limit)
}

price_layers <- function(object, attachments, limits = NULL, rate = NULL, ..., newdata = NULL) {
  tail <- predict_tail(object, newdata)
  from_one(invoke(NULL, "price_layers", tail, attachments, limits, rate, ...))
}

increased_limit_factors <- function(object, limits, ..., newdata = NULL) {
  tail <- predict_tail(object, newdata)
  from_one(invoke(NULL, "increased_limit_factors", tail, limits, ...))
}

return_levels <- function(object, periods, rate = NULL, confidence = 0.9, ..., newdata = NULL) {
  if (!has(object, "return_levels")) {
    if (is.null(rate)) stop("give `rate`, the number of claims a year.")
    return(tail_return_levels(predict_tail(object, newdata), periods, rate, confidence, ...))
  }
  given <- list(rate = rate, data = if (!is.null(newdata)) covariates(object, newdata))
  arguments <- list(object, "return_levels", as_vector(periods), confidence = confidence, ...)
  do.call(invoke, c(arguments, Filter(Negate(is.null), given)))
}

tail_return_levels <- function(tail, periods, rate, confidence, ...) {
  parts <- invoke(tail, "interval", "return_level", I(periods), rate, confidence = confidence, ...)
  names(parts) <- c("return_level", "lower", "upper")
  table <- data.frame(period = periods, lapply(parts, function(part) as.vector(t(part))))
  if (!is.matrix(parts[[1]])) return(table)
  data.frame(row = rep(seq_len(nrow(parts[[1]])), each = length(periods)), table)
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

coef.tailstat_tail_index <- function(object, ...) c(shape = object$shape)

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
