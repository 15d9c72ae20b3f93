# R evaluates every formula, so that its transforms and names mean what they do in lm().
# Python sees only the resulting columns. No row is dropped on the way.

# How to build the covariates of a formula, for the rows of the fit and for new ones.
# Plain columns stay as they are, with their factors and NA, unless asked to `expand`. When a
# regressor's formula must be expanded, a gap is filled in its variable, as Python fills it.
recipe_of <- function(formula, call, expand = FALSE) {
  terms <- stats::delete.response(stats::terms(formula, data = call$data))
  if (!is.null(attr(terms, "offset"))) {
    stop("offset() is not supported. For policies, use `exposure`.", call. = FALSE)
  }
  variables <- variables_of(terms, call)
  data <- overlay(call$data, variables)
  frame <- stats::model.frame(terms, data, na.action = stats::na.pass)
  recipe <- list(terms = attr(frame, "terms"))
  recipe$typical <- lapply(variables, function(values) typical(take(values, call$keep)))
  if (expand || any(attr(terms, "order") > 1) || any(vapply(frame, NCOL, 0) > 1)) {
    frame <- structure(droplevels(take(frame, call$keep)), terms = recipe$terms)
    recipe$expand <- TRUE
    recipe$levels <- stats::.getXlevels(terms, frame)
    recipe$contrasts <- attr(stats::model.matrix(terms, frame), "contrasts")
    if (!expand) recipe$gaps <- with_gaps(recipe, frame, lapply(variables, take, call$keep))
  }
  list(recipe = recipe, columns = columns_of(recipe, data, call$keep))
}

# The names in a formula that have a value for each row; the others are constants.
variables_of <- function(terms, call) {
  found <- lapply(stats::setNames(nm = all.vars(terms)), function(name) {
    if (name %in% names(call$data)) call$data[[name]] else get0(name, environment(terms))
  })
  found <- Filter(function(x) is.atomic(x) && NCOL(x) == 1 && NROW(x) == call$n, found)
  plain_numbers(found, names(found))
}

overlay <- function(data, variables) {
  if (!length(variables)) return(data)
  data <- as.list(data)
  data[names(variables)] <- variables
  data
}

# R's own functions read the bits of an integer64 as a double near 0. Python reads them rightly.
plain_numbers <- function(data, names) {
  for (name in intersect(names, names(data))) {
    if (inherits(data[[name]], "integer64")) {
      data <- as.list(data)
      data[[name]] <- as.numeric(from_python(as_python(I(data[[name]]))))
    }
  }
  data
}

# The median or the most common label, as a value of the variable's own type.
typical <- function(values) {
  known <- sort(values)
  if (!is.factor(values) && !is.character(values)) return(known[length(known) %/% 2 + 1])
  known[which.max(tabulate(match(known, known)))]
}

# The variables whose missing values leave a gap in the frame, unlike the one in is.na(age).
with_gaps <- function(recipe, frame, variables) {
  expressions <- as.list(attr(recipe$terms, "variables"))[-1]
  used <- unlist(lapply(expressions[vapply(frame, anyNA, NA)], all.vars))
  as.character(names(Filter(anyNA, variables[names(variables) %in% used])))
}

columns_of <- function(recipe, data, keep = NULL) {
  terms <- recipe$terms
  if (!length(attr(terms, "term.labels"))) return(NULL)
  frame <- frame_of(recipe, data, keep)
  if (is.null(recipe$expand)) {
    frame <- frame[rowSums(attr(terms, "factors")) > 0]
  } else {
    if (!is.null(recipe$gaps)) frame <- filled(frame, recipe, data, keep)
    design <- stats::model.matrix(terms, frame, contrasts.arg = recipe$contrasts)
    frame <- as.data.frame(design[, attr(design, "assign") > 0, drop = FALSE])
    names(frame) <- gsub("`", "", names(frame), fixed = TRUE)
    flags <- lapply(data[recipe$gaps], function(values) as.numeric(is.na(take(values, keep))))
    frame[ncol(frame) + seq_along(flags)] <- flags
    names(frame)[ncol(frame) - rev(seq_along(flags)) + 1] <- sprintf("%s is missing", names(flags))
  }
  rownames(frame) <- NULL
  if (is.null(recipe$names)) frame else stats::setNames(frame, recipe$names)
}

frame_of <- function(recipe, data, keep) {
  levels <- if (is.null(keep)) recipe$levels
  frame <- stats::model.frame(recipe$terms, data, na.action = stats::na.pass, xlev = levels)
  if (is.null(keep)) return(frame)
  frame <- take(frame, keep)
  for (name in names(recipe$levels)) frame[[name]] <- factor(frame[[name]], recipe$levels[[name]])
  structure(frame, terms = recipe$terms)
}

filled <- function(frame, recipe, data, keep) {
  gaps <- with_gaps(recipe, frame, lapply(data[names(recipe$typical)], take, keep))
  for (name in gaps) {
    data[[name]][is.na(data[[name]])] <- recipe$typical[[name]]
    if (!name %in% recipe$gaps) {
      warning(warningCondition(class = "tailstat_warning", sprintf(
        "`%s` had no gaps in training but is missing in some rows, treated as its typical %s.",
        name, format(recipe$typical[[name]])
      )))
    }
  }
  whole <- if (length(gaps)) frame_of(recipe, data, keep) else frame
  for (j in which(vapply(frame, anyNA, NA))) {
    if (anyNA(whole[[j]])) {
      stop(sprintf("%s is undefined in some rows. Correct them.", names(frame)[j]), call. = FALSE)
    }
    frame[[j]][is.na(frame[[j]])] <- whole[[j]][is.na(frame[[j]])]
  }
  frame
}

# The recipes of some formulas, and their columns in one table. Columns that R would name alike
# are kept apart, unless they are the same column.
design_of <- function(formulas, call, expand = FALSE) {
  recipes <- list()
  x <- list()
  for (parameter in names(formulas)) {
    made <- recipe_of(formulas[[parameter]], call, expand)
    labels <- character()
    for (j in seq_along(made$columns)) {
      label <- names(made$columns)[j]
      if (label %in% labels || (label %in% names(x) && !identical(x[[label]], made$columns[[j]]))) {
        label <- utils::tail(make.unique(c(names(x), label)), 1)
      }
      x[[label]] <- made$columns[[j]]
      labels[j] <- label
    }
    recipes[[parameter]] <- c(made$recipe, list(names = labels))
  }
  list(recipes = recipes, x = if (length(x)) list2DF(x))
}

# Python's formula for the columns that a recipe gives. Backquotes make each a plain name.
python_formula <- function(recipe) {
  terms <- c(attr(recipe$terms, "intercept"), sprintf("`%s`", recipe$names))
  paste("~", paste(terms, collapse = " + "))
}

# The covariates of `newdata`, or of the rows of the fit.
covariates <- function(object, newdata) {
  if (inherits(object, "tailstat_tail_dose_response")) return(doses_in(object, newdata))
  recipes <- .subset2(object, "recipes")
  if (is.null(newdata)) return(.subset2(object, "x"))
  if (!length(recipes)) return(newdata)
  tables <- lapply(unname(recipes), function(recipe) columns_of(recipe, conform(newdata, recipe)))
  tables <- Filter(Negate(is.null), tables)
  if (!length(tables)) return(NULL)
  table <- do.call(cbind, tables)
  table[!duplicated(names(table))]
}

# New rows with each variable of the type that it had in the fit.
conform <- function(newdata, recipe) {
  wanted <- names(recipe$typical)
  used <- unlist(lapply(attr(recipe$terms, "term.labels"), function(x) all.vars(str2lang(x))))
  for (name in setdiff(intersect(wanted, used), names(newdata))) {
    stop(sprintf("`newdata` has no column \"%s\".", name), call. = FALSE)
  }
  newdata <- as.list(plain_numbers(newdata, wanted))
  for (name in wanted) {
    values <- newdata[[name]] %||% rep(NA, NROW(newdata[[1]]))  # a variable that `-` removed
    newdata[[name]] <- typed_like(values, recipe$typical[[name]], name)
  }
  newdata
}

typed_like <- function(values, model, name) {
  kind <- function(x) {
    if (inherits(x, c("Date", "POSIXt"))) return("dates")
    if (inherits(x, "difftime")) return("lengths of time")
    if (is.factor(x) || is.character(x)) "labels" else "numbers"
  }
  if (is.logical(values) && all(is.na(values))) return(model[rep(NA_integer_, length(values))])
  if (kind(model) == "labels") {
    if (!is.factor(model)) return(as.character(values))
    return(factor(values, union(levels(model), as.character(values)), ordered = is.ordered(model)))
  }
  if (kind(values) != kind(model)) {
    stop(sprintf("`%s` held %s in the fit, and holds %s in `newdata`. Convert it.",
                 name, kind(model), kind(values)), call. = FALSE)
  }
  zone <- attr(model, "tzone")[1] %||% ""
  if (inherits(model, "difftime")) units(values) <- units(model)
  if (inherits(model, "Date")) values <- as.Date(format(values, "%Y-%m-%d"))
  if (inherits(model, "POSIXct")) {
    values <- if (inherits(values, "Date")) as.POSIXct(format(values), zone) else as.POSIXct(values)
    attr(values, "tzone") <- zone
  }
  values
}
