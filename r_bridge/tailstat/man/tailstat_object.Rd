\name{tailstat_object}
\alias{tailstat_object}
\alias{summary.tailstat_object}
\alias{plot.tailstat_object}
\alias{save_model}
\alias{load_model}
\alias{update.tailstat_object}
\alias{predict_table}
\title{Print, Plot and Save a Fit}
\description{
  Every fit has \code{print}, \code{summary} (a data frame) and \code{plot}. \code{fit$name} gives
  any attribute or method of the Python object, with R's types; a trailing underscore may be left
  out.
}
\usage{
\method{summary}{tailstat_object}(object, ...)
\method{plot}{tailstat_object}(x, ..., main = NULL, file = NULL, dpi = 150)
save_model(model, file)
load_model(file)
\method{update}{tailstat_object}(object, formula., ...)
predict_table(object, newdata = NULL, ..., layers = NULL)
}
\arguments{
  \item{object, x, model}{A fit.}
  \item{file}{A path. A plot goes to the current device, as an image, unless it is given a file;
    a PDF or SVG file holds vector graphics.}
  \item{dpi}{The resolution of an image.}
  \item{main}{A title for the plot.}
  \item{formula.}{Changes to the formula, as in \code{\link[stats]{update.formula}}.}
  \item{newdata, layers}{Rows to score, and a matrix of attachments and limits to price for each.}
  \item{\dots}{Arguments of the Python method, such as \code{confidence} for \code{summary} and
    \code{levels} for \code{predict_table}; for \code{update}, the arguments to change.}
}
\details{
  A fit survives \code{\link{saveRDS}}, \code{\link{save}} and a new R process, with its formula,
  and with its data, for \code{update}.

  \code{save_model} writes the file that Python's \code{tailstat.load} and the command
  \command{tailstat predict} read. It holds no R formula, so new rows need the columns that the
  formula produced, under the same names. Both kinds of file may hold the claims that were fitted.
}
\value{\code{summary} gives a data frame, \code{predict_table} the rows with their quantiles,
  shortfall and layer costs, and \code{load_model} and \code{update} a fit.}
\examples{
\dontshow{if (tailstat_available()) withAutoprint(\{}
fit <- fit_tail(simulate_portfolio(1000)$Amount)
fit$shape
file <- tempfile()
saveRDS(fit, file)
summary(readRDS(file), confidence = 0.95)
\dontshow{\})}
}
