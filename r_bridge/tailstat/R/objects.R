# Every request to Python goes through ask(), and every fitted model is a tailstat_object.

condition_classes <- c(
  InputError = "tailstat_input_error",
  ConvergenceError = "tailstat_convergence_error",
  TailWarning = "tailstat_warning"
)

ask <- function(action, ...) {
  request <- pack(list(action, list(...)))
  # On a line of its own: py_to_r() would start any Python before it looked at its argument.
  reply <- python_half()$serve(request)
  reply <- reticulate::py_to_r(reply)
  raised <- unpack(reply[[2]])
  classes <- function(one) unname(condition_classes[names(condition_classes) %in% one$types])
  for (note in raised$messages) message(note)
  for (issued in raised$warnings) warning(warningCondition(issued$message, class = classes(issued)))
  for (failure in raised$errors) {
    stop(errorCondition(failure$message, class = c(classes(failure), "tailstat_error")))
  }
  unpack(reply[[1]])
}

# Call a method of `target`, or a function of the package if `target` is NULL.
invoke <- function(.target, .path, ...) {
  arguments <- split_arguments(list(...))
  value <- ask("call", .target, .path, arguments$positional, arguments$named)
  if (!is.null(.target) && is.data.frame(value)) from_one(value) else value
}

# Python counts rows from 0.
from_one <- function(table, columns = "row") {
  for (name in intersect(columns, names(table))) table[[name]] <- table[[name]] + 1L
  table
}

split_arguments <- function(arguments) {
  # Names on numbers, such as quantile() leaves, mean nothing, unless they name columns.
  for (name in intersect(c("monotone", "shift", "exchange_rates"), names(arguments))) {
    if (!is.null(names(arguments[[name]]))) arguments[[name]] <- as.list(arguments[[name]])
  }
  arguments <- lapply(arguments, function(x) if (is.atomic(x)) unname(x) else x)
  named <- if (is.null(names(arguments))) logical(length(arguments)) else nzchar(names(arguments))
  list(positional = unname(arguments[!named]), named = arguments[named])
}

# The handle dies with the R process; `saved` does not, and restores it on first use.
new_object <- function(handle, about) {
  session <- new.env(parent = emptyenv())
  session$handle <- handle
  snake <- tolower(gsub("([a-z])([A-Z])|([A-Z])([A-Z][a-z])", "\\1\\3_\\2\\4", about$types))
  structure(
    list(session = session, saved = about[["saved"]], unsaved = about[["unsaved"]]),
    class = c(sprintf("tailstat_%s", snake), "tailstat_object")
  )
}

handle_of <- function(object) {
  session <- .subset2(object, "session")
  python_half()
  if (reticulate::py_is_null_xptr(session$handle)) {
    saved <- .subset2(object, "saved")
    if (is.null(saved)) {
      stop("this object did not survive saving: ", .subset2(object, "unsaved"), call. = FALSE)
    }
    session$handle <- handle_of(invoke(NULL, "io.store.loads", saved))
  }
  session$handle
}

# What R itself knows of a fit: how to build its covariates for new rows.
annotate <- function(object, ...) {
  structure(c(unclass(object), list(...)), class = class(object))
}

`$.tailstat_object` <- function(x, name) {
  found <- ask("member", x, name)
  if (is.null(found[["method"]])) return(found[["value"]])
  function(...) invoke(x, found[["method"]], ...)
}

`[[.tailstat_object` <- function(x, i, ...) {
  if (is.character(i)) do.call(`$`, list(x, i)) else .subset2(x, i)
}

.DollarNames.tailstat_object <- function(x, pattern = "") {
  grep(pattern, unique(sub("_$", "", ask("members", x))), value = TRUE)
}

print.tailstat_object <- function(x, ...) {
  cat(ask("text", x), "\n", sep = "")
  if (has(x, "get_params")) print_estimator(x, ...)
  invisible(x)
}

print_estimator <- function(x, digits = 4, ...) {
  formula <- .subset2(x, "formula")
  if (!is.null(formula)) cat("Formula: ", deparse1(formula), "\n", sep = "")
  if (has(x, "verdict_")) cat(verdict(x)$describe(), "\n", sep = "")
  if (inherits(x, "tailstat_tail_index_regressor")) {
    cat("Coefficients are on log alpha, alpha = 1 / shape: negative means a heavier tail.\n")
  }
  print(if (has(x, "coef_")) stats::coef(x) else summary(x), digits = digits, ...)
}

summary.tailstat_object <- function(object, ...) invoke(object, "summary", ...)

as.data.frame.tailstat_object <- function(x, ...) summary(x)

plot.tailstat_object <- function(x, ..., main = NULL, file = NULL, dpi = 150) {
  draw(x, "plot", list(...), file, dpi, main)
  invisible(x)
}

draw <- function(target, path, arguments, file, dpi, main = NULL) {
  arguments <- split_arguments(arguments)
  render <- function(...) {
    page <- list(dpi = dpi, title = main, ...)
    ask("draw", target, path, arguments$positional, arguments$named, page)
  }
  if (!is.null(file)) return(render(file = path.expand(file)))
  margins <- graphics::par(mar = rep(0, 4))
  on.exit(graphics::par(margins))
  graphics::plot.new()
  image <- render(inches = graphics::par("pin"))
  pixels <- unpack_numbers(image$pixels, "integer")
  raster <- structure(pixels, dim = image$size, class = "nativeRaster", channels = 4L)
  edges <- graphics::par("usr")
  graphics::rasterImage(raster, edges[1], edges[3], edges[2], edges[4])
}

tailstat_call <- function(name, ...) invoke(NULL, name, ...)

as_python <- function(x) python_half()$receive(pack(x))

from_python <- function(x) {
  if (!inherits(x, "python.builtin.object")) return(x)
  unpack(reticulate::py_to_r(python_half()$send(x)))
}
