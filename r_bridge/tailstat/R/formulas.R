# R evaluates every formula, so that its transforms and names mean what they do in lm().
# Python sees only the resulting columns. No row is dropped on the way.

# A vector, a column's name, or a formula: `~ loss`, or `loss ~ ...` if `covariates` are allowed.
values_of <- function(x, data, covariates = FALSE) {
  if (inherits(x, "formula")) {
    if (length(x) == 3 && !covariates && !identical(x[[3]], 1)) {
      stop("this fit takes no covariates. Write the formula as loss ~ 1.", call. = FALSE)
    }
    x <- eval(x[[2]], data, environment(x))
  } else if (is.character(x) && length(x) == 1 && !is.null(data)) {
    if (!x %in% names(data)) stop(sprintf("`data` has no column \"%s\".", x), call. = FALSE)
    x <- data[[x]]
  }
  as_vector(x)
}

# An argument with one value per row, looked up in `data` first, as lm() does with `weights`.
in_data <- function(expression, data, caller = parent.frame(2)) {
  value <- eval(expression, data, caller)
  if (is.character(value) && length(value) == 1 || inherits(value, "formula")) {
    value <- values_of(value, data)
  }
  value
}

# I() keeps a single value from reaching Python as a scalar.
as_vector <- function(x) {
  if (is.null(x) || !is.atomic(x) || NCOL(x) > 1) return(x)
  I(as_column(x, ""))
}

# How to build the covariates of a formula, for the rows of the fit and for new ones.
# Plain columns stay as they are, with their factors and NA, unless asked to `expand`.
recipe_of <- function(formula, data, expand = FALSE) {
  terms <- stats::delete.response(stats::terms(formula, data = data))
  if (!is.null(attr(terms, "offset"))) stop("offset() is not supported.", call. = FALSE)
  frame <- stats::model.frame(terms, data, na.action = stats::na.pass, drop.unused.levels = TRUE)
  recipe <- list(terms = attr(frame, "terms"))
  if (expand || any(attr(terms, "order") > 1) || any(vapply(frame, NCOL, 0) > 1)) {
    recipe$expand <- TRUE
    recipe$levels <- stats::.getXlevels(terms, frame)
    recipe$contrasts <- attr(stats::model.matrix(terms, frame), "contrasts")
  }
  recipe
}

columns_of <- function(recipe, data) {
  terms <- recipe$terms
  if (!length(attr(terms, "term.labels"))) return(NULL)
  frame <- stats::model.frame(terms, data, na.action = stats::na.pass, xlev = recipe$levels)
  if (is.null(recipe$expand)) {
    frame <- frame[rowSums(attr(terms, "factors")) > 0]
  } else {
    design <- stats::model.matrix(terms, frame, contrasts.arg = recipe$contrasts)
    frame <- as.data.frame(design[, attr(design, "assign") > 0, drop = FALSE])
    names(frame) <- gsub("`", "", names(frame), fixed = TRUE)
  }
  rownames(frame) <- NULL
  frame
}

# The columns of several recipes in one table, each once.
all_columns <- function(recipes, data) {
  tables <- Filter(Negate(is.null), lapply(unname(recipes), columns_of, data))
  if (!length(tables)) return(NULL)
  table <- do.call(cbind, tables)
  table[!duplicated(names(table))]
}

# Python's formula for the columns that a recipe gives. Backquotes make each a plain name.
python_formula <- function(recipe, data) {
  names <- sprintf("`%s`", names(columns_of(recipe, data)))
  paste("~", paste(c(attr(recipe$terms, "intercept"), names), collapse = " + "))
}

# The covariates of `newdata`, or of the rows of the fit.
covariates <- function(object, newdata) {
  recipes <- .subset2(object, "recipes")
  if (is.null(newdata)) return(.subset2(object, "x"))
  if (length(recipes)) all_columns(recipes, newdata) else newdata
}
