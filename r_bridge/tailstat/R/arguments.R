# The arguments of a fit. Each is evaluated where it was written, however many functions have
# passed it on, and those with one value per row are looked up in `data` first, as in lm().

by_row <- c("threshold", "censored", "limit", "truncation", "weights", "frequency_weight",
            "relative_weight", "exposure", "groups", "times", "date", "treatment", "subset")

# The arguments of the calling function, whose first holds the losses and whose name is `name`.
# `rows` has those with one value per row, `options` the rest, and `given` all, for update().
read_call <- function(name, frame = parent.frame()) {
  formal <- formals(get(name))
  quoted <- lapply(stats::setNames(nm = setdiff(names(formal), "...")), function(argument) {
    eval(bquote(rlang::enquo(.(as.name(argument)))), frame)
  })
  quoted <- data_in_place(c(quoted, eval(quote(rlang::enquos(...)), frame)), formal)
  for (argument in names(Filter(rlang::quo_is_missing, quoted))) {
    stop(sprintf("argument \"%s\" is missing, with no default.", argument), call. = FALSE)
  }
  # A tail-index regression's threshold is a setting of the model, such as "adaptive".
  per_row <- names(quoted) %in% setdiff(by_row, if (name == "tail_index_regression") "threshold")
  options <- lapply(quoted[!per_row], rlang::eval_tidy)
  data <- options[["data"]]
  rows <- lapply(quoted[per_row], rlang::eval_tidy, data)
  # What was read from `data` is kept as a formula, so that it follows a change of data.
  again <- Map(function(quosure, value) {
    from_data <- any(all.vars(rlang::quo_get_expr(quosure)) %in% names(data))
    if (from_data && !inherits(value, "formula")) as_formula(quosure) else value
  }, quoted[per_row], rows)
  for (argument in names(rows)) {
    is_method <- argument == "threshold" && name == "fit_tail"
    rows[argument] <- list(resolve(rows[[argument]], if (!is_method) data))
  }
  list(
    name = name, first = options[[1]], data = data, subset = rows[["subset"]],
    rows = Filter(Negate(is.null), rows[names(rows) != "subset"]),
    options = options[-c(1, match("data", names(options)))], given = c(options, again),
    expressions = lapply(quoted[per_row], rlang::quo_get_expr)
  )
}

# f(loss ~ 1, claims) and f(loss ~ 1, claims, 3000) put the data second, as lm() does.
data_in_place <- function(quoted, formal) {
  settled <- function(value) rlang::new_quosure(call("quote", value), baseenv())
  data <- rlang::eval_tidy(quoted[["data"]])
  quoted[["data"]] <- settled(data)
  before <- names(formal)[seq_len(min(match(c("data", "..."), names(formal))) - 1)][-1]
  for (argument in if (!is.list(data)) before) {
    if (rlang::quo_is_missing(quoted[[argument]])) next
    value <- rlang::eval_tidy(quoted[[argument]])
    quoted[[argument]] <- settled(value)
    if (is.data.frame(value)) {
      quoted[["data"]] <- settled(value)
      quoted[[argument]] <- rlang::new_quosure(data %||% formal[[argument]], baseenv())
      break
    }
  }
  quoted
}

# Arguments about new rows, each looked up in them first.
in_rows <- function(quoted, newdata) {
  data <- if (is.list(newdata)) newdata
  lapply(quoted, function(quosure) resolve(rlang::eval_tidy(quosure, data), data))
}

as_formula <- function(quosure) {
  rlang::new_formula(NULL, rlang::quo_get_expr(quosure), rlang::quo_get_env(quosure))
}

`%||%` <- function(x, otherwise) if (is.null(x)) otherwise else x

# A column's name or a formula stands for its values; anything else stands for itself.
resolve <- function(x, data) {
  if (inherits(x, "formula")) {
    eval(x[[2]], plain_numbers(data, all.vars(x[[2]])), environment(x))
  } else if (rlang::is_string(x) && !is.null(data)) {
    data[[column_named(x, data)]]
  } else {
    x
  }
}

column_named <- function(name, data) {
  if (name %in% names(data)) name else invoke(NULL, "core.names.find_column", name, I(names(data)))
}

# The call with its losses as `y`, and with only the rows of its `subset`.
with_losses <- function(call, covariates = FALSE) {
  x <- call$first
  if (inherits(x, "formula") && length(x) == 3 && !covariates && !identical(x[[3]], 1)) {
    stop("this fit takes no covariates. Write the formula as loss ~ 1.", call. = FALSE)
  }
  y <- resolve(x, call$data)
  call$n <- NROW(y)
  call$keep <- kept_rows(call$subset, call$n)
  call$rows <- lapply(call$rows, function(v) if (NROW(v) == call$n) take(v, call$keep) else v)
  call$y <- as_vector(take(y, call$keep))
  column <- if (inherits(x, "formula") && is.name(x[[2]])) as.character(x[[2]]) else x
  if (is.data.frame(call$data) && rlang::is_string(column)) {
    if (rlang::is_string(x)) column <- column_named(x, call$data)
    if (column %in% names(call$data)) call$column <- column
  }
  call
}

kept_rows <- function(subset, n) {
  if (is.null(subset)) return(NULL)
  keep <- if (is.logical(subset)) which(subset) else if (is.numeric(subset)) seq_len(n)[subset]
  if (is.null(keep) || anyNA(keep) || (is.logical(subset) && length(subset) != n)) {
    stop("`subset` must be TRUE or FALSE for each row, or row numbers.", call. = FALSE)
  }
  if (anyNA(subset)) message(sum(is.na(subset)), " rows left out, as `subset` is NA there.")
  keep
}

take <- function(x, keep) {
  if (is.null(keep)) x else if (length(dim(x)) == 2) x[keep, , drop = FALSE] else x[keep]
}

# I() keeps a single value from reaching Python as a scalar.
as_vector <- function(x) {
  if (is.null(x) || !is.atomic(x) || NCOL(x) > 1) return(x)
  I(as_column(x, ""))
}

# The losses and `data` as Python takes them. A column goes with its table, which is then audited.
# `x` holds columns that must be in the table under these names.
losses_and_table <- function(call, x = NULL) {
  if (is.null(call$column) || call$column %in% names(x)) return(list(call$y, data = x))
  table <- take(as.data.frame(call$data), call$keep)
  plain <- vapply(table, function(column) is.atomic(column) && NCOL(column) == 1, NA)
  table <- table[plain & !duplicated(names(table)) & !names(table) %in% names(x)]
  if (!call$column %in% names(table)) return(list(call$y, data = x))
  table[names(x)] <- x
  rownames(table) <- NULL
  list(call$column, data = structure(table, about = attr(call$data, "about")))
}

# `weights` is R's word for sample_weight.
row_arguments <- function(call) {
  rows <- call$rows
  names(rows)[names(rows) == "weights"] <- "sample_weight"
  rows
}

# Call the Python function of the same name, on one sample of losses.
fit_sample <- function(call, x = NULL) {
  if (is.null(call$y)) call <- with_losses(call)
  arguments <- c(losses_and_table(call, x), call$options, row_arguments(call))
  fit <- do.call(invoke, c(list(NULL, call$name), arguments), quote = TRUE)
  if (inherits(fit, "tailstat_object")) remember(fit, call) else fit
}

remember <- function(fit, call, ...) {
  formula <- if (inherits(call$first, "formula")) call$first
  annotate(fit, formula = formula, made_by = call$name, given = call$given, ...)
}

formula.tailstat_object <- function(x, ...) {
  .subset2(x, "formula") %||% stop("this model was not fitted from a formula.", call. = FALSE)
}

update.tailstat_object <- function(object, formula., ...) {
  given <- .subset2(object, "given")
  if (is.null(given)) stop("this model does not hold its call. Fit it again.", call. = FALSE)
  if (!missing(formula.)) {
    if (!inherits(formula., "formula")) stop("name the arguments to change.", call. = FALSE)
    old <- stats::formula(stats::terms(stats::formula(object), data = given[["data"]]))
    given[[1]] <- stats::update(old, formula.)
  }
  kept <- given[!nzchar(names(given)) | !names(given) %in% names(rlang::enquos(...))]
  do.call(.subset2(object, "made_by"), c(kept, quote(...)))
}
