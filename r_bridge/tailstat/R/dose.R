tail_dose_response <- function(formula, data = NULL, treatment, ...) {
  if (missing(treatment)) stop("name the dose, as in treatment = exposure.")
  # The dose is no confounder of itself, also where `.` or the formula names it.
  term <- substitute(treatment)
  given <- eval(term, data, parent.frame())
  if (is.character(given) && length(given) == 1) term <- as.name(given)
  if (inherits(given, "formula")) term <- given[[2]]
  formula <- without(formula, term, data)
  rows <- regression_rows(formula, data)
  arguments <- list(labelled(rows$y, formula[[2]]), labelled(values_of(given, data), term), rows$x)
  fit <- ask("fit", "TailDoseResponse", settings(list(...)), arguments, list())
  annotate(fit, formula = formula)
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

predict.tailstat_tail_dose_response <- function(object, doses = NULL, type = "quantile",
                                                level = 0.99, confidence = NULL, ...) {
  at_level <- c("quantile", "expected_shortfall", "quantile_slope")
  type <- match.arg(type, c(at_level, "shape", "core", "mean"))
  if (!type %in% at_level) level <- NULL
  if (!is.null(confidence)) {
    return(invoke(object, "band", type, doses, level = level, confidence = confidence, ...))
  }
  if (is.null(level)) return(invoke(object, type, doses, ...))
  by_columns(invoke(object, type, level, doses, ...), level)
}

quantile.tailstat_tail_dose_response <- function(x, probs = 0.99, doses = NULL, ...) {
  stats::predict(x, doses, "quantile", probs, ...)
}
