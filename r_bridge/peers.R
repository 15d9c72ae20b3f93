# What r_bridge asks of R. Arguments arrive as data, and no text is ever parsed as code.

attempt <- function(action) {
  tryCatch(
    pack(list(value = suppressWarnings(action()))),
    error = function(error) pack(list(error = conditionMessage(error)))
  )
}

identity_of <- function(value) function() value

call_of <- function(name, arguments) function() do.call(name, arguments)

package_version_of <- function(package, library = NULL) {
  if (package == "R") return(paste(R.version$major, R.version$minor, sep = "."))
  places <- c(library, .libPaths())
  if (!nzchar(system.file(package = package, lib.loc = places))) return(NULL)
  utils::packageDescription(package, places, "Version")
}

# The index lists "object (file)" where the two names differ.
table_index <- function(package, library = NULL) {
  items <- utils::data(package = package, lib.loc = c(library, .libPaths()))$results[, "Item"]
  data.frame(name = sub(" \\(.*", "", items), file = sub(".*\\((.*)\\)$", "\\1", items))
}

read_table <- function(name, file, package, library = NULL) {
  loaded <- new.env()
  utils::data(list = file, package = package, lib.loc = c(library, .libPaths()), envir = loaded)
  loaded[[name]]
}
