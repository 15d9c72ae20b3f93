\name{decluster}
\alias{decluster}
\alias{extremal_index}
\alias{block_maxima}
\title{Clusters and Maxima of a Series}
\description{Group the exceedances of a series into clusters, or take its maxima by calendar block.}
\usage{
decluster(values, threshold, run = NULL, ..., data = NULL, times = NULL,
          subset = NULL)
extremal_index(values, threshold, run = NULL, ..., data = NULL, times = NULL,
               subset = NULL)
block_maxima(values, times = NULL, period = "year", ..., data = NULL, subset = NULL)
}
\arguments{
  \item{values}{The series: a vector, the name of a column, or a formula such as \code{~ rain}.}
  \item{threshold}{The amount that an exceedance is above.}
  \item{run}{How many values at or below the threshold end a cluster; with \code{times}, a
    \code{difftime}. \code{NULL} uses the intervals estimator.}
  \item{data}{A data frame, in which formulas and the arguments with one value per row are
    looked up first.}
  \item{times}{The dates of the values.}
  \item{period}{\code{"year"}, \code{"quarter"}, \code{"month"}, \code{"week"}, \code{"day"}, or a
    number of consecutive values.}
  \item{subset}{The rows to use, as in \code{\link[stats]{lm}}.}
  \item{\dots}{\code{side = "lower"} and \code{missing = "drop"}.}
}
\value{
  \code{decluster} gives a \link{tailstat_object} with \code{$maxima}, their positions
  \code{$peaks}, and \code{\link{return_levels}}. \code{extremal_index} gives a number, and
  \code{block_maxima} a vector named by block.
}
\examples{
\dontshow{if (tailstat_available()) withAutoprint(\{}
summary(decluster(c(Nile), 1100, run = 3))
extremal_index(c(Nile), 1000)
block_maxima(c(3, 9, 4), as.Date(c("2020-01-01", "2020-12-31", "2021-12-30")))
\dontshow{\})}
}
