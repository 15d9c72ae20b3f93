\name{tail_index}
\alias{tail_index}
\alias{rank_tails}
\alias{tail_score}
\title{Estimate or Rank Tail Shapes}
\description{
  \code{tail_index} estimates the shape from the \code{k} largest losses. \code{tail_score} scores a
  candidate tail on them (larger is better), and \code{rank_tails} orders several candidates.
}
\usage{
tail_index(losses, k = NULL, method = "hill", ..., data = NULL, censored = NULL,
           truncation = NULL, limit = NULL, subset = NULL)
rank_tails(losses, candidates, rule = "log", ..., data = NULL, censored = NULL,
           groups = NULL, limit = NULL, subset = NULL)
tail_score(losses, candidate, k, rule = "log", ..., data = NULL, censored = NULL,
           limit = NULL, subset = NULL)
}
\arguments{
  \item{losses}{As in \code{\link{fit_tail}}.}
  \item{k}{How many of the largest losses to use. \code{NULL} chooses from the data.}
  \item{method}{\code{"hill"}, \code{"bias_reduced"}, \code{"moment"}, \code{"pickands"} or
    \code{"censored_hill"}.}
  \item{candidates, candidate}{Pareto shapes or fitted tails, in a vector or list that may be named.}
  \item{rule}{\code{"log"}, \code{"crps"} or \code{"energy"}.}
  \item{data}{A data frame, in which formulas and the arguments with one value per row are
    looked up first.}
  \item{censored}{\code{TRUE} where a loss reached its policy limit.}
  \item{truncation}{The deductible, for all rows or by row. Losses are from the ground up.}
  \item{groups}{A label for each loss, to rank within each group as well.}
  \item{limit}{The policy limit, for all rows or by row. A payment within its rounding of it is
    censored.}
  \item{subset}{The rows to use, as in \code{\link[stats]{lm}}.}
  \item{\dots}{\code{missing = "drop"}; for \code{rank_tails} also \code{k} and \code{confidence}.}
}
\value{
  \code{tail_score} gives numbers. The others give a \link{tailstat_object}: an index has
  \code{$shape}, \code{$k} and \code{$path()}, and a ranking \code{$best} and \code{$table}.
}
\examples{
\dontshow{if (tailstat_available()) withAutoprint(\{}
losses <- simulate_portfolio(2000)$Amount
tail_index(losses, k = 100)
rank_tails(losses, c(0.2, 0.4, 0.8))$best
\dontshow{\})}
}
