tail_dose_response <- function(formula, data = NULL, treatment, ..., subset = NULL) {
  if (missing(treatment)) stop("name the dose, as in treatment = exposure.")
  call <- read_call("tail_dose_response")
  # The dose is no confounder of itself, also where `.` or the formula names it.
  given <- call$given$treatment
  term <- if (inherits(given, "formula")) given[[2]] else call$expressions$treatment
  if (rlang::is_string(given)) term <- as.name(column_named(given, call$data))
  call <- with_covariates(call, without(call$first, term, call$data))
  dose <- labelled(as_vector(call$rows$treatment), term)
  call$rows$treatment <- NULL
  call$y <- labelled(call$y, call$first[[2]])
  fit <- fit_estimator("TailDoseResponse", call, function(y) list(y, dose, call[["x"]]))
  remember(fit, call, dose = if (is.language(term)) rlang::new_formula(NULL, term, baseenv()))
}

# The plots show the label.
labelled <- function(values, expression) {
  structure(values, label = if (is.language(expression)) deparse1(expression))
}

without <- function(formula, term, data) {
  if (!inherits(formula, "formula")) return(formula)
  spelled_out <- stats::formula(stats::terms(formula, data = data))
  for (name in all.vars(term)) {
    spelled_out <- stats::update(spelled_out, bquote(. ~ . - .(as.name(name))))
  }
  spelled_out
}

at_level <- c("quantile", "expected_shortfall", "fitted_shortfall", "quantile_slope")

# Doses as they are, or from the treatment's column of new rows.
doses_in <- function(object, newdata) {
  if (!is.list(newdata)) return(newdata)
  dose <- .subset2(object, "dose")
  if (is.null(dose) || !all(all.vars(dose) %in% names(newdata))) {
    stop("`newdata` lacks the treatment's column. Pass `doses`.", call. = FALSE)
  }
  environment(dose) <- environment(stats::formula(object))
  as_vector(resolve(dose, newdata))
}

predict.tailstat_tail_dose_response <- function(object, doses = NULL, type = "quantile",
                                                level = 0.99, confidence = NULL, ...,
                                                newdata = NULL) {
  doses <- doses_in(object, newdata %||% doses)
  type <- match.arg(type, c(at_level, "shape", "core", "mean"))
  if (!type %in% at_level) level <- NULL
  if (!is.null(confidence)) {
    return(invoke(object, "band", type, doses, level = level, confidence = confidence, ...))
  }
  if (is.null(level)) return(invoke(object, type, doses, ...))
  by_columns(invoke(object, type, level, doses, ...), level)
}

dose_contrast <- function(object, doses, reference, type = "quantile", level = 0.99, ...) {
  if (!type %in% at_level) level <- NULL
  invoke(object, "contrast", type, as_vector(doses_in(object, doses)), reference, level = level, ...)
}

quantile.tailstat_tail_dose_response <- function(x, probs = 0.99, doses = NULL, ...) {
  stats::predict(x, doses, "quantile", probs, ...)
}
