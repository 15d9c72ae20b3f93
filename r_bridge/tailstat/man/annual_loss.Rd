\name{annual_loss}
\alias{annual_loss}
\alias{treaty_layer}
\alias{price_treaty}
\alias{ceded_loss}
\alias{net_loss}
\alias{return_periods}
\title{The Year's Total, and the Price of a Treaty}
\description{
  \code{annual_loss} gives the law of a year's total loss, from a listing, from the tail of one
  claim, or from a tail for each risk of a book. \code{price_treaty} prices layers on it, and
  \code{ceded_loss} and \code{net_loss} split it by a tower of layers.
}
\usage{
annual_loss(object, claims_per_year = NULL, ..., newdata = NULL, exposure = NULL)
treaty_layer(limit, attachment, ..., reinstatements = NULL)
price_treaty(object, layers, confidence = 0.9)
ceded_loss(object, layers)
net_loss(object, layers)
return_periods(object, periods = c(10, 50, 100, 200), confidence = 0.9, ...)
}
\arguments{
  \item{object}{A result of \code{\link{fit_listing}} or \code{annual_loss}; for
    \code{annual_loss}, any model with a tail.}
  \item{claims_per_year}{The expected number of claims. A listing and policies have their own.}
  \item{newdata, exposure}{For a model with covariates, the risks of the book and their years.}
  \item{limit, attachment}{The width of the layer and where it starts. \code{limit} may instead be
    the whole layer as text: \code{"5m xs 5m, 2@100\%, aad 1m"}.}
  \item{reinstatements}{The rate of each: \code{numeric()} is none, and \code{NULL} is unlimited
    and free.}
  \item{layers}{Layers as text, or a list of results of \code{treaty_layer}.}
  \item{periods}{Return periods in years.}
  \item{confidence}{The coverage of the intervals.}
  \item{\dots}{For \code{annual_loss}: \code{dispersion}, and \code{limit} and \code{deductible},
    which are looked up in \code{newdata} first. For a layer: \code{share},
    \code{aggregate_deductible}, \code{aggregate_limit} and \code{stop_loss}. For return periods:
    \code{predictive = TRUE}.}
}
\value{
  A year is a \link{tailstat_object} for \code{quantile}, \code{mean},
  \code{\link{expected_shortfall}} and \code{\link{risk_table}}. Prices, and the return periods of
  the largest claim and of the total, are data frames with intervals.
}
\examples{
\dontshow{if (tailstat_available()) withAutoprint(\{}
fit <- fit_tail(simulate_portfolio(2000)$Amount)
year <- annual_loss(fit, claims_per_year = 200)
layer <- treaty_layer(1e5, 5e4, reinstatements = c(1, 0.5))
price_treaty(year, layer)
quantile(net_loss(year, layer), 0.995)
\dontshow{\})}
}
