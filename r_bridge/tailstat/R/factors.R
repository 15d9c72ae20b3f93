# A book by rating factor.

relativities <- function(object, newdata = NULL, layer, ..., by = NULL, exposure = NULL,
                         weights = NULL) {
  if (missing(layer)) stop("name a layer, as in layer = \"1m xs 250k\".", call. = FALSE)
  book <- book_of(object, newdata, rlang::enquos(exposure = exposure, weights = weights))
  if (inherits(by, "formula")) by <- column_names(by, newdata)
  if (is.character(by) && is.data.frame(newdata) && is.data.frame(book$x)) {
    further <- setdiff(intersect(by, names(newdata)), names(book$x))
    book$x[further] <- newdata[further]
  }
  arguments <- list(NULL, "relativities", object, book$x, pairs_of(layer), by = by, ...)
  do.call(invoke, c(arguments, book$rows))
}

capping_points <- function(object, newdata = NULL, caps = NULL, ..., exposure = NULL,
                           weights = NULL) {
  book <- book_of(object, newdata, rlang::enquos(exposure = exposure, weights = weights))
  do.call(invoke, c(list(NULL, "capping_points", object, book$x, caps, ...), book$rows))
}

# The rows to rate. Without `newdata` they are those of the fit, with its exposure and weights.
book_of <- function(object, newdata, quoted) {
  given <- .subset2(object, "given")
  data <- newdata %||% if (is.null(given[["subset"]])) given[["data"]]
  rows <- Filter(Negate(is.null), in_rows(quoted, data))
  fitted <- if (is.null(newdata)) as.list(.subset2(object, "rows"))
  if (!is.null(newdata) && inherits(given[["exposure"]], "formula")) {
    fitted <- if (all(all.vars(given[["exposure"]]) %in% names(newdata))) {
      list(exposure = resolve(given[["exposure"]], newdata))
    }
  }
  rows <- c(rows, fitted[setdiff(intersect(names(fitted), names(quoted)), names(rows))])
  list(x = covariates(object, newdata), rows = row_arguments(list(rows = rows)))
}
