\name{development_factors}
\alias{development_factors}
\alias{development_triangle}
\alias{payment_pattern}
\alias{simulate_histories}
\title{IBNER and IBNR from Claim Histories}
\description{
  With \code{development = "triangle"}, \code{\link{fit_listing}} reads each claim at each
  valuation, estimates IBNER by age and size and IBNR from new entrants, and carries their error
  into the price. Name the columns with \code{claim_id} and \code{valued}, or head a column for each
  valuation with its age or date. \code{development_factors}, \code{reported} and
  \code{tail_factor} override the estimates. These functions show what was found.
}
\usage{
development_factors(object)
development_triangle(object, of = c("incurred", "counts", "link_ratios", "paid"))
payment_pattern(object)
simulate_histories(n = 150, years = 12, random_state = 0)
}
\arguments{
  \item{object}{The result of \code{fit_listing} with \code{development = "triangle"}.}
  \item{of}{Which triangle. The paid one, like the payment pattern, needs a fit with \code{paid}.}
  \item{n, years}{About how many claims have passed 500,000, and in how many years up to 2025.}
  \item{random_state}{Seeds the draws.}
}
\value{
  \code{development_factors} gives a data frame with a row for each year of loss.
  \code{development_triangle} gives a matrix by year and age in months. \code{payment_pattern} gives
  shares, named by the years from the start of the year of loss. \code{simulate_histories} gives
  motor liability claims at each year end, with 4\% inflation, from a book that grows by 3\%.
}
\examples{
\dontshow{if (tailstat_available()) withAutoprint(\{}
history <- simulate_histories()
book <- fit_listing(history, ~ Incurred, "Loss Date", to_year = 2027, reporting_threshold = 5e5,
                    index = 0.04, exposure = setNames(1.03^(0:13), 2014:2027),
                    claim_id = ~ Claim, valued = ~ Valued, open_claims = ~ Status,
                    development = "triangle", tail_factor = 1.02)
development_factors(book)
development_triangle(book, "counts")
price_treaty(book, "3m xs 2m")
\dontshow{\})}
}
