\name{fit_listing}
\alias{fit_listing}
\alias{as_if}
\alias{by_year}
\alias{backtest}
\title{From a Listing to Next Year's Price}
\description{
  \code{fit_listing} fits the number and the sizes of next year's large claims to past ones, with
  inflation, a reporting threshold, a changing book, late reports, development and policy limits.
  Its \code{\link{verdict}} says which of these it was not given.
}
\usage{
fit_listing(claims, loss, date, to_year = NULL, ...)
as_if(object)
by_year(object, layers = NULL)
backtest(object, layers, ...)
}
\arguments{
  \item{claims}{A data frame with one row per claim.}
  \item{loss, date}{The columns of ground-up amounts, in the money of their day, and of dates or
    years of loss: names, or one-sided formulas.}
  \item{to_year}{The year to price; by default the one after the last.}
  \item{object}{The result of \code{fit_listing}.}
  \item{layers}{As in \code{\link{price_treaty}}.}
  \item{\dots}{\code{period}, \code{reporting_threshold}, \code{index} (0.05, or a level by year),
    \code{exposure}, \code{reported} or \code{report_date}, \code{open_claims} and
    \code{development}, \code{limit}, \code{threshold}, \code{law}, \code{market_alpha},
    \code{dispersion} and \code{gates}. Give an input by year as a vector named by year, such as
    \code{c("2024" = 0.8, "2025" = 0.45)}. \code{year_start} is the first day of treaty years, and
    \code{years} a data frame of inputs by year. \code{exclude}, \code{exclude_years} and
    \code{below_threshold} leave claims out. Every input is audited, and so are \code{layers}: a
    finding fails the verdict until it is settled or named in \code{accept}.
    \code{backtest} takes \code{window}.}
}
\value{
  A \link{tailstat_object} with \code{$claims_per_year}, \code{$dispersion} and \code{$alpha}, and
  \code{$submission} with what was understood and left out, for
  \code{\link{price_treaty}} and \code{\link{annual_loss}}. The others give data frames: each claim
  in next year's money, the experience by year, and each past year priced from those before it.
}
\examples{
\dontshow{if (tailstat_available()) withAutoprint(\{}
set.seed(1)
claims <- data.frame(Year = sample(2016:2025, 150, TRUE), Incurred = 5e5 / sqrt(runif(150)))
book <- fit_listing(claims, ~ Incurred, ~ Year, to_year = 2026, reporting_threshold = 5e5,
                    index = 0.02, reported = c("2025" = 0.9))
price_treaty(book, c("2m xs 1m, 2@100\%", "5m xs 3m"))
by_year(book, "2m xs 1m")
\dontshow{\})}
}
