state <- new.env()

# Evaluated while the package is installed, when R stands in r_bridge/tailstat of a checkout.
installed_from <- normalizePath(file.path("..", ".."), mustWork = FALSE)

setup_tailstat <- function(source = NULL, python = NULL) {
  if (!is.null(source) && !is.null(python)) {
    stop("pass `source` to install tailstat, or `python` to use one that has it; not both.")
  }
  if (is.null(source) && is.null(python)) python <- find_python()
  if (is.null(python)) python <- install_python(if (is.null(source)) find_checkout() else source)
  connect(python)
  invisible(python)
}

tailstat_available <- function() {
  !inherits(tryCatch(python_half(), error = identity), "error")
}

python_half <- function() {
  if (is.null(state$calls)) {
    python <- find_python()
    if (is.null(python)) {
      set_up_error("no Python with tailstat was found. Run setup_tailstat() once to install it.")
    }
    connect(python)
  }
  state$calls
}

find_python <- function() {
  if (reticulate::py_available()) return(reticulate::py_config()$python)
  chosen <- Sys.getenv("RETICULATE_PYTHON")
  if (nzchar(chosen)) return(chosen)
  folders <- c(own_venv(), Sys.getenv("VIRTUAL_ENV"), file.path(installed_from, ".venv"))
  Find(has_tailstat, c(python_in(folders[nzchar(folders)]), unname(Sys.which("python3"))))
}

find_checkout <- function() {
  is_checkout <- function(folder) file.exists(file.path(folder, "r_bridge", "calls.py"))
  found <- Find(is_checkout, c(installed_from, getwd()))
  if (is.null(found)) {
    set_up_error(
      "say where tailstat's source is: setup_tailstat(\"path/to/checkout\"), or give a wheel ",
      "or a URL that starts with \"git+\"."
    )
  }
  found
}

connect <- function(python) {
  python <- path.expand(python)
  if (reticulate::py_available()) {
    running <- reticulate::py_config()$python
    if (normalizePath(dirname(running)) != normalizePath(dirname(python), mustWork = FALSE)) {
      set_up_error(
        "this R session already runs the Python at ", running, ". To use ", python,
        ", restart R and call setup_tailstat() first."
      )
    }
  } else if (has_tailstat(python)) {
    Sys.setenv(RETICULATE_PYTHON = python)
  } else {
    set_up_error(
      "there is no Python with tailstat at ", python, ". Install it there with pip, or unset ",
      "RETICULATE_PYTHON and run setup_tailstat()."
    )
  }
  calls <- tryCatch(reticulate::import("r_bridge.calls", convert = FALSE), error = function(error) {
    set_up_error(
      "tailstat does not load in the Python at ", python, " (", trimws(conditionMessage(error)),
      "). Install it there with pip, or restart R and run setup_tailstat()."
    )
  })
  if (!identical(reticulate::py_to_r(calls$PROTOCOL), 1L)) {
    set_up_error(
      "the R and Python packages are of different releases. Install both from one source."
    )
  }
  state$calls <- calls
  reg.finalizer(state, stop_workers, onexit = TRUE)
}

stop_workers <- function(state) if (reticulate::py_available()) state$calls$close()

install_python <- function(source) {
  source <- if (file.exists(source)) normalizePath(source) else source
  if (!file.exists(source) && !grepl("^(git\\+|https://)", source)) {
    set_up_error(source, " is not a checkout, a wheel or a URL that starts with \"git+\".")
  }
  python <- python_in(own_venv())
  message("Installing tailstat from ", source, " into ", own_venv(), ". This takes minutes.")
  if (!runs(python, c("-m", "pip", "--version"))) {
    recent <- c("-c", "import sys, ensurepip; sys.exit(sys.version_info < (3, 11))")
    base <- Find(function(path) runs(path, recent), Sys.which(c("python3", "python")))
    if (is.null(base) || !runs(base, c("-m", "venv", own_venv()), output = "")) {
      set_up_error(
        "tailstat needs Python 3.11 or later on PATH. On Debian: ",
        "sudo apt-get install python3-dev python3-venv"
      )
    }
  }
  lock <- file.path(source, "requirements.lock")
  pip <- c("-m", "pip", "install", "--quiet", "--upgrade", if (file.exists(lock)) c("-c", lock))
  if (!runs(python, c(pip, source), output = "")) {
    set_up_error("pip could not install ", source, ". Its own message is above.")
  }
  python
}

own_venv <- function() file.path(tools::R_user_dir("tailstat"), "venv")

python_in <- function(venv) {
  file.path(venv, if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python")
}

# -P keeps the working folder off Python's path: standing in a checkout installs nothing.
has_tailstat <- function(python) {
  code <- "import sys, importlib.util; sys.exit(not importlib.util.find_spec('r_bridge'))"
  runs(python, c("-P", "-c", code))
}

runs <- function(program, arguments, output = FALSE) {
  file.exists(program) &&
    suppressWarnings(system2(program, shQuote(arguments), stdout = output, stderr = output)) == 0
}

set_up_error <- function(...) {
  stop(errorCondition(paste0(...), class = c("tailstat_setup_error", "tailstat_error")))
}
