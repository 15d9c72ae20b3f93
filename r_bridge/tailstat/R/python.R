state <- new.env()

# Evaluated while the package is installed, when R stands in r_bridge/tailstat of a checkout.
installed_from <- normalizePath(file.path("..", ".."), mustWork = FALSE)

python_names <- c("python3", "python")  # Windows has only the second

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
  Find(has_tailstat, c(python_in(folders[nzchar(folders)]), unname(Sys.which(python_names))))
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
    if (!is_embeddable(python)) set_up_error("the Python at ", python, no_shared_library)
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
  # What a failed attempt left behind is made anew.
  if (!has_tailstat(python) || !is_embeddable(python)) make_venv()
  lock <- file.path(source, "requirements.lock")
  pip <- c("-m", "pip", "install", "--quiet", "--upgrade", if (file.exists(lock)) c("-c", lock))
  if (!runs(python, c(pip, source), output = "")) {
    set_up_error("pip could not install ", source, ". Its own message is above.")
  }
  python
}

make_venv <- function() {
  recent <- c("-c", "import sys, ensurepip; sys.exit(sys.version_info < (3, 11))")
  found <- Filter(function(path) runs(path, recent), Sys.which(python_names))
  base <- Find(is_embeddable, found)
  if (length(found) && is.null(base)) set_up_error("the Python at ", found[1], no_shared_library)
  if (is.null(base) || !runs(base, c("-m", "venv", "--clear", own_venv()), output = "")) {
    set_up_error(
      "tailstat needs Python 3.11 or later on PATH. On Debian: ",
      "sudo apt-get install python3-dev python3-venv"
    )
  }
}

no_shared_library <- paste(
  " has no shared library, so R cannot load it. On Debian: sudo apt-get install python3-dev.",
  "With pyenv, install it again with PYTHON_CONFIGURE_OPTS=--enable-shared."
)

is_embeddable <- function(python) {
  code <- paste(
    "import os, pathlib, sys, sysconfig",
    "get = sysconfig.get_config_var",
    "folders = filter(None, [get('LIBDIR'), get('LIBPL'), os.path.join(sys.base_prefix, 'lib')])",
    "name = 'libpython%d.%d*' % sys.version_info[:2]",
    "files = [file for folder in folders for file in pathlib.Path(folder).glob(name)]",
    "shared = any(file.exists() and file.suffix != '.a' for file in files)",
    "sys.exit(not (shared or os.name == 'nt' or get('PYTHONFRAMEWORK')))",
    sep = "; "
  )
  runs(python, c("-c", code))
}

# R puts the system's folders on LD_LIBRARY_PATH, where they come before a program's own. A pyenv
# Python would then run on the system's libpython. The loader looks in them last in any case.
prefer_own_libraries <- function() {
  folders <- strsplit(Sys.getenv("LD_LIBRARY_PATH"), ":", fixed = TRUE)[[1]]
  searched <- grepl("^(/usr)?/lib(64|/[^/]+-linux-[^/]+)?/?$", folders)
  if (any(searched)) Sys.setenv(LD_LIBRARY_PATH = paste(folders[!searched], collapse = ":"))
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
  prefer_own_libraries()
  file.exists(program) &&
    suppressWarnings(system2(program, shQuote(arguments), stdout = output, stderr = output)) == 0
}

set_up_error <- function(...) {
  stop(errorCondition(paste0(...), class = c("tailstat_setup_error", "tailstat_error")))
}
