\name{tail_dose_response}
\alias{tail_dose_response}
\alias{predict.tailstat_tail_dose_response}
\alias{quantile.tailstat_tail_dose_response}
\alias{dose_contrast}
\title{How a Dose Moves the Tail}
\description{
  The tail that the losses would have if everyone received the same dose of a continuous treatment.
  It is causal only if the covariates hold every confounder.
}
\usage{
tail_dose_response(formula, data = NULL, treatment, ..., subset = NULL)
\method{predict}{tailstat_tail_dose_response}(object, doses = NULL, type = "quantile",
        level = 0.99, confidence = NULL, ..., newdata = NULL)
\method{quantile}{tailstat_tail_dose_response}(x, probs = 0.99, doses = NULL, ...)
dose_contrast(object, doses, reference, type = "quantile", level = 0.99, ...)
}
\arguments{
  \item{formula}{\code{loss ~ confounders}, or \code{loss ~ 1} for a randomised dose. The
    treatment's own column is left out of the right side, so \code{loss ~ .} works.}
  \item{data}{A data frame, in which formulas and the arguments with one value per row are
    looked up first.}
  \item{treatment}{The dose of each row.}
  \item{object, x}{A fit.}
  \item{doses}{The doses to describe; by default \code{object$doses}.}
  \item{confidence}{If given, the result is a data frame with a bootstrap band.}
  \item{type}{\code{"quantile"}, \code{"expected_shortfall"}, \code{"fitted_shortfall"}, \code{"quantile_slope"},
    \code{"shape"}, \code{"core"} or \code{"mean"}.}
  \item{level, probs}{The non-exceedance probability, for the first four types.}
  \item{subset}{The rows to use, as in \code{\link[stats]{lm}}.}
  \item{newdata}{Rows that hold the treatment, in place of \code{doses}.}
  \item{reference}{The dose that the others are compared with.}
  \item{\dots}{Named arguments of Python's \code{TailDoseResponse}, such as \code{gates}.}
}
\value{
  A \link{tailstat_object} with a \code{\link{verdict}}. \code{predict} gives a value for each dose,
  and \code{NA} where the data do not support one. \code{$diagnostics()} gives the checks by dose
  and \code{dose_contrast} compares doses, by their difference or with \code{ratio = TRUE}.
  \code{\link{layer_cost}} takes doses as \code{newdata}.
}
\references{Uehara (2026), Stop Suppressing the Tail: Causal Inference for Extreme Events.}
\examples{
\dontshow{if (tailstat_available()) withAutoprint(\{}
set.seed(1)
study <- data.frame(risk = rnorm(2000))
study$dose <- 0.3 * study$risk + rnorm(2000)
study$loss <- exp(0.3 * study$dose + 0.2 * study$risk) * runif(2000)^-0.3
curve <- tail_dose_response(loss ~ risk, study, treatment = dose)
predict(curve, doses = c(-1, 0, 1), level = 0.99)
\dontshow{\})}
}
