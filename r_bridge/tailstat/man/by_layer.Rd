\name{by_layer}
\alias{by_layer}
\title{Each Layer's Experience Against the Fit}
\description{
  Sets each layer's actual claims and cost beside those that a fitted listing expects, tests it for
  a trend, and says how much of its price rests on the prior for the severity.
}
\usage{
by_layer(object, layers)
}
\arguments{
  \item{object}{The result of \code{\link{fit_listing}}.}
  \item{layers}{As in \code{\link{price_treaty}}.}
}
\value{
  A data frame with a row for each per-claim layer. Costs are as if in the priced year, and before
  annual terms. \code{trend} is the yearly growth in the odds that a claim reaches the layer, and
  \code{prior_share} is one less the credibility of the claims.
}
\examples{
\dontshow{if (tailstat_available()) withAutoprint(\{}
set.seed(1)
claims <- data.frame(Year = sample(2016:2025, 40, TRUE), Incurred = 5e5 / sqrt(runif(40)))
book <- fit_listing(claims, ~ Incurred, ~ Year, reporting_threshold = 5e5)
by_layer(book, c("1m xs 1m", "3m xs 2m"))
\dontshow{\})}
}
