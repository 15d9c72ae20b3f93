\name{swiss_re_curve}
\alias{swiss_re_curve}
\alias{mbbefd_curve}
\alias{power_curve}
\alias{mixed_exponential_curve}
\alias{table_curve}
\alias{curve_at}
\alias{fit_mbbefd}
\title{Exposure Curves and Increased Limit Factors}
\description{
  Curves for \code{\link{exposure_rate}}. The Swiss Re and MBBEFD curves give the share of the
  expected loss below a share of the sum insured. The power and mixed exponential curves give
  increased limit factors. A table may hold either. \code{fit_mbbefd} fits a curve to losses and
  their sums insured, and its \code{\link{verdict}} says when one curve does not fit.
}
\usage{
swiss_re_curve(c)
mbbefd_curve(b, g)
power_curve(doubling, base = 1)
mixed_exponential_curve(means, weights)
table_curve(amounts, values = NULL, kind = NULL)
curve_at(curve, amount)
fit_mbbefd(losses, sum_insured, data = NULL, ...)
}
\arguments{
  \item{c}{1.5, 2, 3 and 4 give the curves Y1 to Y4, and 5 the Lloyd's curve.}
  \item{b, g}{Bernegger's parameters; \code{1 / g} is the chance of a total loss.}
  \item{doubling, base}{What each doubling of the limit adds, such as 0.2, and the basic limit.}
  \item{means, weights}{The exponentials' means, and their shares of the claims.}
  \item{amounts, values}{The table's two columns, or a data frame of both.}
  \item{kind}{\code{"exposure"} or \code{"ilf"}; by default told from the last row.}
  \item{curve, amount}{A curve, and shares of the sum insured or limits.}
  \item{losses, sum_insured}{Ground-up losses and their sums insured: vectors, or columns of
    \code{data} as names or one-sided formulas.}
  \item{data}{A data frame.}
  \item{\dots}{\code{threshold}, the amount above which losses are listed; \code{family},
    \code{bands}, \code{by_band}, \code{missing} and \code{gates}.}
}
\value{
  A \link{tailstat_object}; \code{curve_at} gives numbers. The \code{summary} of a fit has its
  fitted against actual losses by band.
}
\examples{
\dontshow{if (tailstat_available()) withAutoprint(\{}
curve_at(swiss_re_curve(3), c(0.1, 0.5))
\dontshow{\})}
}
