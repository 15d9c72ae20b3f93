\name{fit_joint}
\alias{fit_joint}
\alias{fit_bivariate_gpd}
\alias{joint_chi}
\alias{joint_probability}
\alias{joint_total}
\alias{joint_given}
\alias{joint_layer_cost}
\alias{simulate_loss_and_alae}
\title{The Joint Tail of Two Parts of a Claim}
\description{
  \code{fit_joint} fits a tail to each part, such as a loss and its expenses (ALAE), and a blend of
  copulas to the large claims. It takes policy limits and zeros. \code{fit_bivariate_gpd} is the
  classical fit of \code{evd::fbvpot}. To price a listing with its expenses, give
  \code{\link{fit_listing}} the arguments \code{alae} and \code{alae_basis}.
}
\usage{
fit_joint(claims, parts = NULL, limit = NULL, ...)
fit_bivariate_gpd(x, y, thresholds, model = "logistic", data = NULL, ...)
joint_chi(object, levels = NULL, confidence = 0.9)
joint_probability(object, first, second)
joint_total(object, limit = NULL)
joint_given(object, part, above)
joint_layer_cost(object, layers, expenses, limit = NULL, confidence = 0.9)
simulate_loss_and_alae(n = 1500, dependence = "gumbel", limits = Inf, random_state = 0)
}
\arguments{
  \item{claims, data}{A data frame with a row for each claim.}
  \item{parts}{Two column names, or a formula such as \code{~ Loss + ALAE}.}
  \item{limit}{The policy limit on the first part. In a fit it may be a column, or be named by
    part, as in \code{c(Loss = "Limit")}.}
  \item{\dots}{Further arguments of the Python function, such as \code{gates} or \code{missing}.}
  \item{x, y}{The two values of each observation, or columns of \code{data}.}
  \item{thresholds}{One for \code{x} and one for \code{y}.}
  \item{model}{\code{"log"}, \code{"neglog"}, \code{"hr"} or \code{"bilog"}, or its full name.}
  \item{object}{A fit. The total, the conditional tail and layers need \code{fit_joint}.}
  \item{levels}{Non-exceedance probabilities.}
  \item{confidence}{The coverage of the intervals.}
  \item{first, second}{The amounts that both parts are to exceed.}
  \item{part, above}{The part that is known to exceed an amount, and that amount.}
  \item{layers}{Layers, such as \code{"1m xs 1m"}.}
  \item{expenses}{\code{"included"}, \code{"pro rata"} or \code{"excluded"}.}
  \item{n, dependence, limits, random_state}{The number of claims; \code{"gumbel"}, \code{"t"},
    \code{"gauss"} or \code{"skew"}; equally likely limits; and a seed.}
}
\value{
  \code{joint_total} and \code{joint_given} give tails, for \code{quantile},
  \code{\link{risk_table}} and \code{\link{annual_loss}}. \code{joint_chi} and
  \code{joint_layer_cost} give data frames. Chances and costs are per claim.
}
\examples{
\dontshow{if (tailstat_available()) withAutoprint(\{}
joint <- fit_joint(simulate_loss_and_alae(limits = 1e6), ~ Loss + ALAE, limit = ~ Limit)
joint_chi(joint)
joint_probability(joint, 5e5, 1e5)
quantile(joint_given(joint, "Loss", 5e5), 0.5)
\dontshow{\})}
}
