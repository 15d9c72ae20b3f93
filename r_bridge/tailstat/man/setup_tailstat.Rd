\name{setup_tailstat}
\alias{setup_tailstat}
\alias{tailstat_available}
\title{Find or Install the Python Package}
\description{
  \code{setup_tailstat()} finds a Python that has tailstat, and installs one if there is none. The
  other functions find it by themselves, and never install anything.
}
\usage{
setup_tailstat(source = NULL, python = NULL)
tailstat_available()
}
\arguments{
  \item{source}{What to install or upgrade from: a checkout, a wheel, or a URL that starts with
    \code{"git+"}. By default, the checkout from which this R package was installed.}
  \item{python}{The path of a Python that already has tailstat, for this session.}
}
\details{
  The search takes the Python that reticulate is already running, or else the one in
  \env{RETICULATE_PYTHON}. Otherwise it takes the first that has tailstat of: the package's own
  environment, \env{VIRTUAL_ENV}, the \file{.venv} of the checkout, and \command{python3}.

  An installation goes to \code{tools::R_user_dir("tailstat")}, and needs Python 3.11 or later
  with its shared library: on Debian, \samp{python3-dev} and \samp{python3-venv}.
}
\value{The path of the Python, invisibly. \code{tailstat_available} gives \code{TRUE} or \code{FALSE}.}
\examples{
tailstat_available()
\dontrun{setup_tailstat("~/tailstat")}
}
