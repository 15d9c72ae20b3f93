\name{tail_index_regression}
\alias{tail_index_regression}
\title{Which Covariates Make the Tail Heavy}
\description{
  Above a threshold the loss is Pareto with index \eqn{\alpha(x)}, and \eqn{\log\alpha(x)} is linear
  in the covariates. As \eqn{\alpha} is one over the shape, a negative coefficient makes the tail
  heavier.
}
\usage{
tail_index_regression(formula, data = NULL, prior = "laplace", ..., weights = NULL,
                censored = NULL, truncation = NULL, limit = NULL, subset = NULL)
}
\arguments{
  \item{formula}{\code{loss ~ covariates}. Factors, text and missing covariates are used as they
    are, and a factor is compared with its most common level. A formula with interactions or
    matrix terms is expanded by \code{\link[stats]{model.matrix}}.}
  \item{data}{A data frame, in which formulas and the arguments with one value per row are
    looked up first.}
  \item{prior}{\code{"laplace"}, \code{"normal"}, \code{"horseshoe"}, or \code{NULL} for maximum
    likelihood.}
  \item{weights}{How many times each row counts.}
  \item{censored}{\code{TRUE} where a loss reached its policy limit.}
  \item{truncation}{The deductible, for all rows or by row. Losses are from the ground up.}
  \item{limit}{The policy limit, for all rows or by row. A payment within its rounding of it is
    censored.}
  \item{subset}{The rows to use, as in \code{\link[stats]{lm}}.}
  \item{\dots}{Named arguments of Python's \code{TailIndexRegressor}, such as \code{threshold},
    \code{threshold_level}, \code{n_chains} and \code{n_draws}.}
}
\value{
  A \link{tailstat_object} with \code{coef}, \code{confint}, \code{residuals},
  \code{\link[=predict.tailstat_object]{predict}} and all of \code{\link{risk_table}}'s page.
  \code{$posterior$coef} is an array by chain, draw and term.
}
\references{
  Lee, de Carvalho, Paulin, Pereira, Trigo and Da Camara (2023), Bayesian Regularisation for Tail
  Index Regression.
}
\examples{
\dontshow{if (tailstat_available()) withAutoprint(\{}
claims <- simulate_portfolio(3000)
model <- tail_index_regression(Amount ~ Vehicle + DriverAge, claims)
summary(model)
plot(model, "forest")
\dontshow{\})}
}
