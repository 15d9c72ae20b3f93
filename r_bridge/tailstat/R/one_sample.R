fit_tail <- function(losses, threshold = "auto", data = NULL, ..., censored = NULL,
                     truncation = NULL) {
  if (is.data.frame(threshold) && is.null(data)) {  # fit_tail(loss ~ 1, claims), as in lm()
    data <- threshold
    threshold <- "auto"
  }
  invoke(NULL, "fit_tail", values_of(losses, data), threshold = threshold, ...,
         censored = in_data(substitute(censored), data),
         truncation = in_data(substitute(truncation), data))
}

select_threshold <- function(losses, ..., data = NULL, censored = NULL, truncation = NULL) {
  invoke(NULL, "select_threshold", values_of(losses, data), ...,
         censored = in_data(substitute(censored), data),
         truncation = in_data(substitute(truncation), data))
}

fit_segments <- function(formula, data = NULL, ..., censored = NULL, truncation = NULL) {
  frame <- stats::model.frame(formula, data, na.action = stats::na.pass)
  if (length(formula) != 3 || ncol(frame) != 2) {
    stop("write the formula as loss ~ segment; for two columns, loss ~ interaction(a, b).")
  }
  invoke(NULL, "fit_segments", as_vector(frame[[1]]), as_vector(frame[[2]]), ...,
         censored = in_data(substitute(censored), data),
         truncation = in_data(substitute(truncation), data))
}

tail_index <- function(losses, k = NULL, method = "hill", ..., data = NULL, censored = NULL,
                       truncation = NULL) {
  invoke(NULL, "tail_index", values_of(losses, data), k = k, method = method, ...,
         censored = in_data(substitute(censored), data),
         truncation = in_data(substitute(truncation), data))
}

decluster <- function(values, threshold, run = NULL, ..., data = NULL, times = NULL) {
  invoke(NULL, "decluster", values_of(values, data), threshold, run = run, ...,
         times = in_data(substitute(times), data))
}

extremal_index <- function(values, threshold, run = NULL, ..., data = NULL, times = NULL) {
  invoke(NULL, "extremal_index", values_of(values, data), threshold, run = run, ...,
         times = in_data(substitute(times), data))
}

block_maxima <- function(values, times = NULL, period = "year", ..., data = NULL) {
  invoke(NULL, "block_maxima", values_of(values, data), in_data(substitute(times), data),
         period, ...)
}

rank_tails <- function(losses, candidates, rule = "log", ..., data = NULL, censored = NULL,
                       groups = NULL) {
  if (is.atomic(candidates)) candidates <- as.list(candidates)
  invoke(NULL, "rank_tails", values_of(losses, data), candidates, rule, ...,
         censored = in_data(substitute(censored), data),
         groups = in_data(substitute(groups), data))
}

tail_score <- function(losses, candidate, k, rule = "log", ..., data = NULL, censored = NULL) {
  invoke(NULL, "tail_score", values_of(losses, data), candidate, k, rule, ...,
         censored = in_data(substitute(censored), data))
}

`$.tailstat_clusters` <- function(x, name) {
  value <- NextMethod()
  if (name %in% c("peaks", "exceedances", "labels")) value + 1L else value
}

summary.tailstat_clusters <- function(object, ...) {
  from_one(NextMethod(), if (is.null(object$times)) c("start", "peak", "end"))
}
