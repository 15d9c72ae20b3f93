tail_dose_response <- function(formula, data = NULL, treatment, ...) {
  if (missing(treatment)) stop("name the dose, as in treatment = exposure.")
  # The dose is no confounder of itself, also where `.` or the formula names it.
  term <- substitute(treatment)
  given <- eval(term, data, parent.frame())
  if (is.character(given) && length(given) == 1) term <- as.name(given)
  if (inherits(given, "formula")) term <- given[[2]]
  formula <- without(formula, term, data)
  rows <- regression_rows(formula, data)
  arguments <- list(rows$y, values_of(given, data), rows$x)
  fit <- ask("fit", "TailDoseResponse", settings(list(...)), arguments, list())
  annotate(fit, formula = formula, recipes = rows$recipes)
}

without <- function(formula, term, data) {
  if (!inherits(formula, "formula")) return(formula)
  spelled_out <- stats::formula(stats::terms(formula, data = data))
  for (name in all.vars(term)) {
    spelled_out <- stats::update(spelled_out, bquote(. ~ . - .(as.name(name))))
  }
  spelled_out
}

predict.tailstat_tail_dose_response <- function(object, doses, type = "quantile", level = 0.99,
                                                ...) {
  at_level <- c("quantile", "expected_shortfall", "quantile_slope")
  type <- match.arg(type, c(at_level, "shape", "core", "mean"))
  if (!type %in% at_level) return(invoke(object, type, as_vector(doses), ...))
  by_columns(invoke(object, type, level, as_vector(doses), ...), level)
}

quantile.tailstat_tail_dose_response <- function(x, probs = 0.99, doses, ...) {
  stats::predict(x, doses, "quantile", probs, ...)
}
