\name{exposure_rate}
\alias{exposure_rate}
\alias{by_band}
\alias{blend}
\alias{compare_views}
\title{Exposure Rating, and Its Blend with Experience}
\description{
  \code{exposure_rate} gives next year's annual loss from a risk or limit profile and an exposure
  curve. \code{blend} joins it with a fitted listing into one severity and frequency, each weighted
  by its error. Both have a \code{\link{verdict}}.
}
\usage{
exposure_rate(profile, curve, sum_insured = NULL, premium = NULL, loss_ratio = NULL, ...)
by_band(object, layers = NULL)
blend(book, view, ...)
compare_views(object, layers, confidence = 0.9)
}
\arguments{
  \item{profile}{A data frame or a file, with a row for each risk or band.}
  \item{curve}{A curve such as \code{\link{swiss_re_curve}(3)}, its text such as \code{"Y3"}, a
    column with one for each row, or a fit from \code{\link{fit_mbbefd}}.}
  \item{sum_insured}{The column of sums insured, or of bands such as \code{"1m - 3m"}: a name or a
    one-sided formula. Two names are the ends of the bands.}
  \item{premium, loss_ratio}{The column of premiums, and their expected loss ratio or its column.}
  \item{book, view}{Results of \code{\link{fit_listing}} and \code{exposure_rate}.}
  \item{object}{The result of \code{exposure_rate} for \code{by_band}, and of \code{blend} for
    \code{compare_views}.}
  \item{layers}{As in \code{\link{price_treaty}}.}
  \item{confidence}{The coverage of the intervals.}
  \item{\dots}{For \code{exposure_rate}: \code{expected_loss}, \code{limit}, \code{deductible},
    \code{share}, \code{maximum_loss}, \code{risks}, \code{average}, \code{total_sum_insured},
    \code{largest}, \code{unit}, \code{dispersion}, \code{accept} and \code{gates}. For
    \code{blend}: \code{error}, how far the view may be off (0.25), or \code{weight}, the weight on
    experience; and \code{accept}.}
}
\value{
  \code{exposure_rate} and \code{blend} give an annual loss, for \code{\link{price_treaty}},
  \code{\link{net_loss}} and \code{quantile}. \code{by_band} gives each band's part in each layer.
  \code{compare_views} gives each layer's burning cost, its expected loss by experience, exposure
  and the blend, and the implied credibility.
}
\examples{
\dontshow{if (tailstat_available()) withAutoprint(\{}
profile <- data.frame(Band = c("0 - 1m", "1m - 3m", "3m - 20m"), Premium = c(30e6, 12e6, 8e6))
view <- exposure_rate(profile, swiss_re_curve(3), ~ Band, ~ Premium, loss_ratio = 0.6)
by_band(view, "3m xs 2m")
set.seed(1)
claims <- data.frame(Year = rep(2016:2025, 6), Loss = pmin(1e6 / runif(60)^0.6, 20e6))
book <- fit_listing(claims, ~ Loss, ~ Year, reporting_threshold = 1e6)
compare_views(blend(book, view), c("3m xs 2m", "5m xs 5m"))
\dontshow{\})}
}
