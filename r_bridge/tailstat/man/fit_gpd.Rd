\name{fit_gpd}
\alias{fit_gpd}
\alias{fit_gev}
\alias{fit_r_largest}
\alias{fit_point_process}
\alias{confint.tailstat_classical_fit}
\alias{predict.tailstat_classical_fit}
\alias{anova.tailstat_classical_fit}
\title{GPD, GEV and Point-Process Fits}
\description{
  The classical extreme value models, by maximum likelihood, with formulas for their parameters.
  An exceedance is strictly above the threshold.
}
\usage{
fit_gpd(values, threshold, data = NULL, ..., scale = NULL, shape = NULL,
        weights = NULL, censored = NULL, truncation = NULL, limit = NULL,
        subset = NULL)
fit_gev(maxima, data = NULL, ..., loc = NULL, scale = NULL, shape = NULL,
        weights = NULL, subset = NULL)
fit_r_largest(values, r = NULL, ..., data = NULL, loc = NULL, scale = NULL,
              shape = NULL, subset = NULL)
fit_point_process(values, threshold, per_year = NULL, ..., data = NULL, loc = NULL,
                scale = NULL, shape = NULL, times = NULL, subset = NULL)
\method{confint}{tailstat_classical_fit}(object, parm, level = 0.95, ...)
\method{predict}{tailstat_classical_fit}(object, newdata = NULL, ...)
\method{anova}{tailstat_classical_fit}(object, other, ...)
}
\arguments{
  \item{values, maxima}{A vector, the name of a column, or a formula. Its right side models the
    scale of a GPD and the location of the others. For \code{fit_r_largest}, a matrix with a row
    for each block.}
  \item{threshold}{One amount, or one for each row.}
  \item{data}{A data frame, in which formulas and the arguments with one value per row are
    looked up first.}
  \item{loc, scale, shape}{A one-sided formula, or a number at which to fix the parameter:
    \code{shape = 0} gives the exponential or Gumbel law. A formula for the scale models its log.}
  \item{weights}{How many times each row counts.}
  \item{censored}{\code{TRUE} where a loss reached its policy limit.}
  \item{truncation}{The deductible, for all rows or by row. Losses are from the ground up.}
  \item{r}{How many of each block's largest values to use.}
  \item{per_year, times}{The number of observations in a year, or else their dates.}
  \item{object, other}{Fits. \code{anova} tests each against the one before, and takes more
    in \code{\dots}.}
  \item{parm, level}{As in \code{\link[stats]{confint}}.}
  \item{newdata}{The rows whose parameters to predict.}
  \item{limit}{The policy limit, for all rows or by row. A payment within its rounding of it is
    censored.}
  \item{subset}{The rows to use, as in \code{\link[stats]{lm}}.}
  \item{\dots}{\code{method} (\code{"pwm"} for a GPD, \code{"lmoments"} for a GEV, \code{"delta"}
    in place of \code{confint}'s profile intervals), \code{side = "lower"} and
    \code{missing = "drop"}.}
}
\value{
  A \link{tailstat_object} with methods for \code{coef}, \code{vcov}, \code{confint},
  \code{logLik} (and so \code{AIC}), \code{nobs}, \code{deviance}, \code{residuals} (standard exponential),
  \code{anova}, \code{predict}, \code{quantile} and
  \code{\link{return_levels}}.
}
\references{Coles (2001), \emph{An Introduction to Statistical Modeling of Extreme Values}.}
\examples{
\dontshow{if (tailstat_available()) withAutoprint(\{}
claims <- simulate_portfolio(2000)
plain <- fit_gpd(Amount ~ 1, 5000, data = claims)
confint(plain)
anova(plain, fit_gpd(Amount ~ Vehicle, 5000, data = claims))

river <- data.frame(year = c(time(Nile)), flow = c(Nile))
trend <- fit_gev(flow ~ year, river)
return_levels(trend, 100, newdata = data.frame(year = 1970))
\dontshow{\})}
}
