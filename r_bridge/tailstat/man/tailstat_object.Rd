\name{tailstat_object}
\alias{tailstat_object}
\alias{summary.tailstat_object}
\alias{plot.tailstat_object}
\alias{save_model}
\alias{load_model}
\title{Print, Plot and Save a Fit}
\description{
  Every fit has \code{print}, \code{summary} (a data frame) and \code{plot}. \code{fit$name} gives
  any attribute or method of the Python object, with R's types; a trailing underscore may be left
  out.
}
\usage{
\method{summary}{tailstat_object}(object, ...)
\method{plot}{tailstat_object}(x, ..., file = NULL, dpi = 150)
save_model(model, file)
load_model(file)
}
\arguments{
  \item{object, x, model}{A fit.}
  \item{file}{A path. A plot goes to the current device, as an image, unless it is given a file;
    a PDF or SVG file holds vector graphics.}
  \item{dpi}{The resolution of an image.}
  \item{\dots}{Arguments of the Python method, such as \code{confidence} for \code{summary}.}
}
\details{
  A fit survives \code{\link{saveRDS}}, \code{\link{save}} and a new R process, with its formula.

  \code{save_model} writes the file that Python's \code{tailstat.load} and the command
  \command{tailstat predict} read. It holds no R formula, so new rows need the columns that the
  formula produced, under the same names. Both kinds of file may hold the claims that were fitted.
}
\value{\code{summary} gives a data frame and \code{load_model} a fit.}
\examples{
\dontshow{if (tailstat_available()) withAutoprint(\{}
fit <- fit_tail(simulate_portfolio(1000)$Amount)
fit$shape
file <- tempfile()
saveRDS(fit, file)
summary(readRDS(file), confidence = 0.95)
\dontshow{\})}
}
