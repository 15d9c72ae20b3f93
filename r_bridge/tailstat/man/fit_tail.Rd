\name{fit_tail}
\alias{fit_tail}
\alias{select_threshold}
\alias{fit_segments}
\alias{coef.tailstat_tail_fit}
\alias{confint.tailstat_tail_fit}
\alias{logLik.tailstat_tail_fit}
\title{Fit the Tail of One Sample}
\description{
  \code{fit_tail} keeps the data up to a threshold and fits a generalised Pareto law above it. Its
  intervals include the choice of threshold, and its \code{\link{verdict}} says whether to trust
  it. \code{select_threshold} only chooses. \code{fit_segments} fits each segment and compares
  them; a thin segment is reported and does not stop the rest.
}
\usage{
fit_tail(losses, threshold = "auto", data = NULL, ..., censored = NULL,
         truncation = NULL, limit = NULL, date = NULL, subset = NULL)
select_threshold(losses, ..., data = NULL, censored = NULL, truncation = NULL,
                limit = NULL, subset = NULL)
fit_segments(formula, data = NULL, ..., censored = NULL, truncation = NULL,
             limit = NULL, date = NULL, subset = NULL)
}
\arguments{
  \item{losses}{A vector, the name of a column, or a formula such as \code{Amount ~ 1}.}
  \item{threshold}{An amount, or a method: \code{"auto"}, \code{"eqd"}, \code{"forwardstop"} or
    \code{"composite"}.}
  \item{formula}{\code{loss ~ segment}.}
  \item{data}{A data frame, in which formulas and the arguments with one value per row are
    looked up first. It is audited, as by \code{\link{audit_claims}}.}
  \item{censored}{\code{TRUE} where a loss reached its policy limit.}
  \item{truncation}{The deductible, for all rows or by row. Losses are from the ground up.}
  \item{limit}{The policy limit, for all rows or by row. A payment within its rounding of it is
    censored.}
  \item{date}{The date or year of each loss, to test for drift over time.}
  \item{subset}{The rows to use, as in \code{\link[stats]{lm}}.}
  \item{\dots}{\code{gates = "warn"}, \code{side = "lower"}, \code{missing = "drop"},
    \code{random_state} and \code{n_jobs}. \code{select_threshold} takes \code{method} and
    \code{candidates}.}
}
\value{
  A \link{tailstat_object}. A fit has \code{$threshold}, \code{$shape}, \code{$scale} and
  \code{$n_exceedances}, and methods for \code{coef}, \code{vcov}, \code{confint}, \code{logLik} and all of
  \code{\link{risk_table}}'s page. Segments have \code{$fits} and \code{$compare()}.
}
\examples{
\dontshow{if (tailstat_available()) withAutoprint(\{}
claims <- simulate_portfolio(2000)
fit <- fit_tail(Amount ~ 1, data = claims)
fit
quantile(fit, 0.999)
plot(fit)

claims$Paid <- pmin(claims$Amount, 20000)
coef(fit_tail(Paid ~ 1, data = claims, limit = 20000))
fit_segments(Amount ~ Vehicle, claims)
\dontshow{\})}
}
