fit_tail <- function(losses, threshold = "auto", data = NULL, ..., censored = NULL,
                     truncation = NULL, limit = NULL, date = NULL, subset = NULL) {
  fit_sample(read_call("fit_tail"))
}

select_threshold <- function(losses, ..., data = NULL, censored = NULL, truncation = NULL,
                             limit = NULL, subset = NULL) {
  fit_sample(read_call("select_threshold"))
}

fit_segments <- function(formula, data = NULL, ..., censored = NULL, truncation = NULL,
                         limit = NULL, date = NULL, subset = NULL) {
  call <- with_losses(read_call("fit_segments"), covariates = TRUE)
  design <- if (inherits(call$first, "formula") && length(call$first) == 3) {
    design_of(list(by = call$first), call)
  }
  if (length(design$x) != 1) {
    stop("write the formula as loss ~ segment; for two columns, loss ~ interaction(a, b).")
  }
  call$options <- c(list(names(design$x)), call$options)
  annotate(fit_sample(call, design$x), recipes = design$recipes)
}

tail_index <- function(losses, k = NULL, method = "hill", ..., data = NULL, censored = NULL,
                       truncation = NULL, limit = NULL, subset = NULL) {
  fit_sample(read_call("tail_index"))
}

decluster <- function(values, threshold, run = NULL, ..., data = NULL, times = NULL,
                      subset = NULL) {
  fit_sample(read_call("decluster"))
}

extremal_index <- function(values, threshold, run = NULL, ..., data = NULL, times = NULL,
                           subset = NULL) {
  fit_sample(read_call("extremal_index"))
}

block_maxima <- function(values, times = NULL, period = "year", ..., data = NULL, subset = NULL) {
  fit_sample(read_call("block_maxima"))
}

rank_tails <- function(losses, candidates, rule = "log", ..., data = NULL, censored = NULL,
                       groups = NULL, limit = NULL, subset = NULL) {
  call <- read_call("rank_tails")
  if (is.atomic(call$options$candidates)) {
    call$options$candidates <- as.list(call$options$candidates)
  }
  fit_sample(call)
}

tail_score <- function(losses, candidate, k, rule = "log", ..., data = NULL, censored = NULL,
                       limit = NULL, subset = NULL) {
  fit_sample(read_call("tail_score"))
}

`$.tailstat_clusters` <- function(x, name) {
  value <- NextMethod()
  if (name %in% c("peaks", "exceedances", "labels")) value + 1L else value
}

summary.tailstat_clusters <- function(object, ...) {
  from_one(NextMethod(), if (is.null(object$times)) c("start", "peak", "end"))
}
