\name{fit_severity}
\alias{fit_severity}
\alias{fit_severity_bands}
\alias{severity_of}
\alias{compare_severities}
\title{Fit and Compare Severity Families}
\description{
  Fits the Pareto, GPD, lognormal, Weibull, loglogistic, Burr and mixed exponential by maximum
  likelihood, under limits and deductibles or to counts in bands. Five are also fitted to the
  largest claims alone, and averaged with equal weights. The best AIC on all claims is a poor guide
  to the tail: for a layer use the average, or \code{\link{fit_tail}}.
}
\usage{
fit_severity(losses, data = NULL, ..., censored = NULL, truncation = NULL,
             limit = NULL, subset = NULL)
fit_severity_bands(edges, counts, ...)
severity_of(fits, name = "average")
compare_severities(fits, layers = NULL, levels = 0.999)
}
\arguments{
  \item{losses}{Positive amounts from the ground up, or a formula such as \code{Loss ~ 1}.}
  \item{data}{A data frame in which the other arguments are looked up.}
  \item{censored, truncation, limit, subset}{As in \code{\link{fit_tail}}.}
  \item{edges, counts}{The edges of bands, which may end in \code{Inf}, and the claims in each.}
  \item{...}{Further arguments of Python's \code{fit_severity}, such as \code{families},
    \code{threshold} and \code{gates}.}
  \item{fits}{The result of \code{fit_severity} or \code{fit_severity_bands}.}
  \item{name}{A row of the table, such as \code{"burr"} or \code{"lognormal tail"}.}
  \item{layers, levels}{The layers to price, and the levels of the quantiles.}
}
\value{
  The fits print as a table, which \code{compare_severities} gives as a data frame.
  \code{severity_of} gives one fit. It has \code{coef}, \code{logLik}, \code{quantile} and
  \code{plot} methods, and \code{\link{annual_loss}} and \code{\link{price_layers}} take it. A
  family whose likelihood has no maximum is an error.
}
\examples{
\dontshow{if (tailstat_available()) withAutoprint(\{}
set.seed(1)
fits <- fit_severity(pmin(rlnorm(1000, 9, 1.5), 5e5), limit = 5e5)
compare_severities(fits, "250k xs 250k")
coef(severity_of(fits, "lognormal"))
annual_loss(severity_of(fits), claims_per_year = 100)
\dontshow{\})}
}
