\name{price_layers}
\alias{price_layers}
\alias{layer_cost}
\alias{increased_limit_factors}
\title{Price Excess-of-Loss Layers}
\description{The expected cost of \code{limit} in excess of \code{attachment}, alone or in a tower.}
\usage{
layer_cost(object, attachment, limit = Inf, newdata = NULL, ...)
price_layers(object, attachments, limits = NULL, rate = NULL, ..., newdata = NULL)
increased_limit_factors(object, limits, ..., newdata = NULL)
}
\arguments{
  \item{object, newdata}{As in \code{\link{risk_table}}.}
  \item{attachment, attachments}{Where each layer starts.}
  \item{limit, limits}{The layers' widths; in a tower, by default up to the next attachment. For
    increased limit factors, the policy limits.}
  \item{rate}{The old name of \code{claims_per_year}, which adds annual costs.}
  \item{\dots}{\code{confidence}; \code{dispersion} of the yearly count, for a tower; and the
    \code{base} limit, for factors.}
}
\value{\code{layer_cost} gives the cost per claim. The others give data frames with intervals.}
\seealso{\code{\link{price_treaty}}, for annual terms and reinstatements.}
\examples{
\dontshow{if (tailstat_available()) withAutoprint(\{}
fit <- fit_tail(simulate_portfolio(2000)$Amount)
layer_cost(fit, 5e4, 1e5)
price_layers(fit, c(25e3, 5e4, 1e5), claims_per_year = 350)
increased_limit_factors(fit, c(25e3, 1e5))
\dontshow{\})}
}
