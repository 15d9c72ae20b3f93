\name{risk_table}
\alias{risk_table}
\alias{predict_tail}
\alias{quantile.tailstat_object}
\alias{mean.tailstat_object}
\alias{simulate.tailstat_object}
\alias{expected_shortfall}
\alias{exceedance_probability}
\alias{return_levels}
\alias{verdict}
\title{Quantiles (VaR), Shortfall (TVaR) and Return Levels of a Tail}
\description{
  These work on any model that has a tail: \code{\link{fit_tail}}, \code{\link{fit_gpd}},
  \code{\link{tail_index}}, \code{\link{quantile_tail_regression}} and
  \code{\link{tail_index_regression}}; most work on an \code{\link{annual_loss}} too. On a \code{\link{fit_gev}}, \code{quantile},
  \code{exceedance_probability}, \code{return_levels} and \code{simulate} describe the block maximum.
}
\usage{
risk_table(object, levels = NULL, confidence = 0.9, newdata = NULL, ...)
\method{quantile}{tailstat_object}(x, probs = c(0.9, 0.99, 0.995, 0.999),
        newdata = NULL, ...)
expected_shortfall(object, level, newdata = NULL, ...)
exceedance_probability(object, amount, newdata = NULL, ...)
return_levels(object, periods, rate = NULL, confidence = 0.9, ...,
              claims_per_year = NULL, newdata = NULL)
\method{mean}{tailstat_object}(x, newdata = NULL, ...)
\method{simulate}{tailstat_object}(object, nsim = 1, seed = NULL, newdata = NULL, ...)
predict_tail(object, newdata = NULL, ...)
verdict(object)
}
\arguments{
  \item{object, x}{A fitted model, or a tail from \code{predict_tail}.}
  \item{levels, level, probs}{Non-exceedance probabilities.}
  \item{confidence}{The coverage of the intervals.}
  \item{newdata}{For a model with covariates, the rows to describe; by default those of the fit.}
  \item{amount}{Amounts of loss. With covariates: one, or one for each row.}
  \item{periods}{Return periods in years, or for a GEV in blocks.}
  \item{rate}{The old name of \code{claims_per_year}.}
  \item{nsim, seed}{How many losses to draw, for each row, and their seed.}
  \item{claims_per_year}{Claims a year. Not for a GEV or a point process.}
  \item{\dots}{\code{predictive = TRUE} averages over the error of the fit, and in a table
    \code{reach = TRUE} marks what lies beyond the reach of the data.
    For \code{return_levels} of a classical fit, \code{method = "delta"}. For
    \code{predict_tail} of a quantile tail model, \code{exposure} and the stresses \code{shift = c(column = change)},
    \code{scale_factor} and \code{shape_shift}.}
}
\value{
  \code{risk_table} and \code{return_levels} give data frames with intervals. The others give a
  vector, or with covariates a matrix with a column for each level. Refused values are \code{NA},
  and a mean that does not exist is \code{Inf}.

  \code{verdict} has \code{$supported} and \code{$reasons}; its \code{summary} lists the checks.
}
\examples{
\dontshow{if (tailstat_available()) withAutoprint(\{}
fit <- fit_tail(simulate_portfolio(2000)$Amount)
verdict(fit)$supported
risk_table(fit, c(0.99, 0.999))
exceedance_probability(fit, 1e5)
return_levels(fit, c(10, 200), claims_per_year = 350)
\dontshow{\})}
}
