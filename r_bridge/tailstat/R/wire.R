# Values cross between R and Python as plain lists of raw vectors, which every version of
# reticulate and rpy2 passes unharmed. Their own converters lose NA, or fail on numpy 2.
#
# A node is list(type, payload, attribute names, attribute nodes). The Python half is
# r_bridge/wire.py, and r_bridge's rpy2 session reads this file too, so it uses base R alone.

kept_attributes <- c(
  "names", "label", "levels", "class", "dim", "dimnames", "tzone", "units", "tsp", "about"
)

pack <- function(x) {
  if (is.null(x)) return(list("NULL", raw(), raw(), list()))
  if (inherits(x, "tailstat_object")) return(list("object", list(handle_of(x)), raw(), list()))
  if (inherits(x, "POSIXlt")) x <- as.POSIXct(x)
  kept <- attributes(x)[intersect(kept_attributes, names(attributes(x)))]
  if (inherits(x, "POSIXct") && !isTRUE(nzchar(kept$tzone[1]))) kept$tzone <- local_zone()
  if (inherits(x, "zoo")) kept$index <- series_index(attr(x, "index"))
  if (is.data.frame(x)) {
    kept$row.names <- if (is.character(attr(x, "row.names"))) attr(x, "row.names")
    kept$rows <- nrow(x)
    x <- Map(as_column, x, names(x))
  }
  type <- typeof(x)
  if (!type %in% c("logical", "integer", "double", "character", "raw", "list")) {
    stop(sprintf("an object of class \"%s\" cannot be passed to Python.", class(x)[1]),
         call. = FALSE)
  }
  attributes(x) <- NULL
  payload <- switch(type,
    list = lapply(x, pack),
    character = {
      distinct <- unique(x[!is.na(x)])
      list(pack_strings(distinct), writeBin(match(x, distinct), raw()))
    },
    writeBin(x, raw())
  )
  list(type, payload, pack_strings(names(kept)), lapply(unname(kept), pack))
}

unpack <- function(node) {
  type <- node[[1]]
  payload <- node[[2]]
  if (type == "NULL") return(NULL)
  if (type == "object") return(new_object(payload[[1]], unpack(payload[[2]])))
  x <- switch(type,
    list = lapply(payload, unpack),
    character = unpack_strings(payload[[1]])[unpack_numbers(payload[[2]], "integer")],
    raw = payload,
    unpack_numbers(payload, type)
  )
  attributes(x) <- stats::setNames(lapply(node[[4]], unpack), unpack_strings(node[[3]]))
  x
}

# A one-dimensional table or a one-column matrix, such as scale() returns, is a plain column.
as_column <- function(column, name) {
  if (NCOL(column) != 1 || length(dim(column)) > 2 || is.data.frame(column)) {
    stop(sprintf("the column \"%s\" holds a table of its own. Split it into plain columns.", name),
         call. = FALSE)
  }
  if (inherits(column, "POSIXlt")) return(column)
  for (label in intersect(c("dim", "names", "tsp"), names(attributes(column)))) {
    attr(column, label) <- NULL
  }
  column
}

# xts keeps its dates as seconds, whatever their class; zoo keeps them as they came.
series_index <- function(index) {
  if (is.object(index) || is.null(attr(index, "tclass"))) return(I(index))
  moments <- .POSIXct(as.vector(index), attr(index, "tzone"))
  I(if ("POSIXct" %in% attr(index, "tclass")) moments else as.Date(format(moments, "%Y-%m-%d")))
}

local_zone <- function() {
  zone <- Sys.getenv("TZ")
  if (!nzchar(zone)) zone <- suppressWarnings(Sys.timezone())
  if (is.na(zone)) "UTC" else zone
}

pack_strings <- function(strings) {
  strings <- as.character(strings)
  # In the C locale R would write the bytes of unmarked UTF-8 text as "<c3><a9>".
  convert <- Encoding(strings) != "unknown" | !validUTF8(strings)
  strings[convert] <- enc2utf8(strings[convert])
  writeBin(strings, raw(), useBytes = TRUE)
}

unpack_strings <- function(bytes) {
  strings <- readBin(bytes, "character", sum(bytes == as.raw(0)))
  Encoding(strings) <- "UTF-8"
  strings
}

unpack_numbers <- function(bytes, type) {
  readBin(bytes, type, length(bytes) / if (type == "double") 8 else 4)
}
