\name{tailstat_call}
\alias{tailstat_call}
\alias{as_python}
\alias{from_python}
\title{Reach the Rest of the Python Package}
\description{
  \code{tailstat_call} calls any function of the Python package, with R's values in and out.

  \code{as_python} and \code{from_python} are the conversions themselves, for use with
  \code{reticulate::import("tailstat")}. They keep factors, dates and \code{NA}, and work with numpy
  2 and pandas 3 whatever the version of reticulate.
}
\usage{
tailstat_call(name, ...)
as_python(x)
from_python(x)
}
\arguments{
  \item{name}{The function's name within \code{tailstat}, such as \code{"read_table"}.}
  \item{\dots}{Its arguments. A vector of length one is a scalar, unless it is wrapped in \code{I()}.}
  \item{x}{An R value or fit for \code{as_python}; a Python object for \code{from_python}.}
}
\value{An R value, except from \code{as_python}. Positions in it are Python's, counted from 0.}
\examples{
\dontshow{if (tailstat_available()) withAutoprint(\{}
tailstat_call("quantile.pinball_loss", c(1, 2, 9), c(2, 2, 2), level = 0.9)
from_python(as_python(data.frame(n = c(1L, NA), kind = factor(c("a", NA)))))
\dontshow{\})}
}
