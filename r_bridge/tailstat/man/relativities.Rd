\name{relativities}
\alias{relativities}
\alias{capping_points}
\title{Relativities and Capping Points}
\description{
  \code{relativities} gives a layer's expected cost by level or band of each rating factor.
  \code{capping_points} gives the share of cost above each cap, and the large-loss loading with its
  error.
}
\usage{
relativities(object, newdata = NULL, layer, ..., by = NULL, exposure = NULL, weights = NULL)
capping_points(object, newdata = NULL, caps = NULL, ..., exposure = NULL, weights = NULL)
}
\arguments{
  \item{object}{A model from \code{\link{quantile_tail_regression}} or
    \code{\link{tail_index_regression}}. \code{capping_points} also takes one from
    \code{\link{fit_tail}}.}
  \item{newdata}{The book to rate. By default, the rows of the fit.}
  \item{layer}{One layer, such as \code{"1m xs 250k"}.}
  \item{by}{The factors, as names or a formula such as \code{~ Age + Region}. By default, the
    model's covariates.}
  \item{caps}{The capping points. By default, round amounts that cut 10\% to 0.05\% of claims.}
  \item{exposure}{Each policy's exposure, for a model of policies. By default it is found as it was
    in the fit, and is 1 where \code{newdata} lacks that column.}
  \item{weights}{How many times each row counts, such as its expected claims.}
  \item{\dots}{\code{confidence}; for \code{relativities}, \code{bands}, a number or a named list of
    upper ends; for \code{capping_points}, \code{largest}, the most that one claim can cost.}
}
\value{
  \code{relativities} gives a \link{tailstat_object} with \code{plot} and \code{as.data.frame}. It
  has a row for each level, with its exposure, its cost per unit of exposure, its one-way
  \code{relativity}, and its \code{adjusted_relativity} with the other factors fixed.
  \code{capping_points} gives a data frame with a row for each cap.
}
\examples{
\dontshow{if (tailstat_available()) withAutoprint(\{}
claims <- simulate_portfolio(2000)
model <- tail_index_regression(Amount ~ Vehicle, claims, NULL, threshold = "adaptive", n_draws = 10)
relativities(model, layer = "200k xs 50k")
capping_points(model, caps = 50000)
\dontshow{\})}
}
