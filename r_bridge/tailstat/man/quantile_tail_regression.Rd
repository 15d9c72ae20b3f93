\name{quantile_tail_regression}
\alias{quantile_tail_regression}
\alias{linear_quantile_regression}
\alias{quantile_boosting}
\alias{predict.tailstat_object}
\alias{balance}
\title{Quantile Regression into the Far Tail}
\description{
  \code{linear_quantile_regression} and \code{quantile_boosting} fit levels that the data resolve.
  \code{quantile_tail_regression} continues boosted quantiles with a generalised Pareto law, so
  that one fit gives each row every level, its expected shortfall and its layer costs.
}
\usage{
linear_quantile_regression(formula, data = NULL, level = 0.5, ..., weights = NULL,
                limit = NULL, subset = NULL)
quantile_boosting(formula, data = NULL, level = 0.5, ..., weights = NULL,
                groups = NULL, subset = NULL)
quantile_tail_regression(formula, data = NULL, ..., weights = NULL, groups = NULL,
                exposure = NULL, censored = NULL, truncation = NULL, limit = NULL,
                subset = NULL)
\method{predict}{tailstat_object}(object, newdata = NULL, level = NULL, ...)
balance(object, newdata = NULL, layers = NULL, ..., by = NULL, bands = 4)
}
\arguments{
  \item{formula}{\code{loss ~ covariates}. Factors, text and missing covariates are used as they
    are, and a factor is compared with its most common level. A formula with interactions or
    matrix terms is expanded by \code{\link[stats]{model.matrix}}.}
  \item{data}{A data frame, in which formulas and the arguments with one value per row are
    looked up first.}
  \item{level}{Non-exceedance probabilities. \code{predict} takes them only for models with a tail.}
  \item{weights}{A weight for each row.}
  \item{groups}{A label, such as the policy, for rows that must stay in one fold.}
  \item{object, newdata}{A fit, and the rows to predict; by default those of the fit.}
  \item{exposure}{For a table of policies, the years in force. It acts on the chance of a loss.}
  \item{censored}{\code{TRUE} where a loss reached its policy limit.}
  \item{truncation}{The deductible, for all rows or by row. Losses are from the ground up.}
  \item{limit}{The policy limit, for all rows or by row. A payment within its rounding of it is
    censored.}
  \item{subset}{The rows to use, as in \code{\link[stats]{lm}}.}
  \item{layers}{A matrix with the columns attachment and limit; by default layers across the tail.}
  \item{by}{Rating factors of the model, by name or as \code{~ age + region}; or a value for each row.}
  \item{bands}{How many bands a numeric factor is cut into, or their upper ends.}
  \item{\dots}{Named arguments of Python's \code{LinearQuantileRegressor},
    \code{QuantileBoostingRegressor} or \code{QuantileTailRegressor}, such as
    \code{se = "bootstrap"}, \code{monotone = c(age = -1)}, \code{gates} and \code{missing}.}
}
\value{
  A \link{tailstat_object}. The linear fit has \code{coef}, \code{vcov} and \code{confint}, the
  others \code{$drivers()}. The tail model works with all of \code{\link{risk_table}}'s page.
  \code{predict} gives a vector, or a matrix with a column for each level.
  \code{balance} sets the expected cost and count in each layer, summed over the rows, against the
  actual ones; with \code{by}, in each level of a factor.
}
\examples{
\dontshow{if (tailstat_available()) withAutoprint(\{}
claims <- simulate_portfolio(2000)
line <- linear_quantile_regression(Amount ~ Vehicle + DriverAge, claims, 0.9)
confint(line)

model <- quantile_tail_regression(Amount ~ ., claims)
predict(model, claims[1:3, ], level = c(0.99, 0.999))
risk_table(model, 0.995, newdata = claims[1:3, ])
\dontshow{\})}
}
