\name{quote_treaty}
\alias{quote_treaty}
\alias{index_clause}
\alias{compare_programmes}
\alias{renewal}
\title{Quotes and Renewals}
\description{
  \code{quote_treaty} builds each contract's technical premium from its expected loss.
  \code{compare_programmes} sets programmes side by side for the cedant. \code{renewal} explains
  each layer's change between two jobs, in steps that add up.
}
\usage{
quote_treaty(object, layers, ...)
index_clause(kind, inflation, margin = NULL, payment_pattern = NULL)
compare_programmes(object, programmes, ...)
renewal(last, this)
}
\arguments{
  \item{object}{A fitted listing, an annual loss, an exposure rating, a blend or a year loss table.}
  \item{layers}{Layers, or a \code{\link{programme}}.}
  \item{\dots}{\code{brokerage} and \code{expenses}, as shares of the premium; \code{sd_loading}, or
    \code{cost_of_capital} with \code{capital_level}; \code{subject_premium};
    \code{payment_pattern} and \code{discount}. A quote also takes \code{offered} and \code{swing},
    with an item or \code{NA} for each contract. A comparison also takes \code{level} and
    \code{predictive}.}
  \item{kind}{\code{"full"}, \code{"franchise"} or \code{"severe"}.}
  \item{inflation}{The yearly growth of the clause's index.}
  \item{margin}{The rise of the index that the clause ignores.}
  \item{payment_pattern}{The shares of a claim that are paid, named by the years after the base
    date, as in \code{c("1" = 0.2, "4" = 0.3, "8" = 0.5)}.}
  \item{programmes}{A list or a vector of alternatives, with names or without.}
  \item{last, this}{The job files of last year and of this year.}
}
\value{
  \code{quote_treaty} gives a data frame. The others give a \code{\link{tailstat_object}}: a clause
  for \code{\link{treaty_layer}}, or a result with a \code{summary} and a \code{plot}.
}
\examples{
\dontshow{if (tailstat_available()) withAutoprint(\{}
year <- annual_loss(as_severity("pareto", b = 2), claims_per_year = 10)
quote_treaty(year, "3 xs 2, 1@100\%", brokerage = 0.1, sd_loading = 0.2)$technical_premium
compare_programmes(year, c(low = "8 xs 2", high = "40 xs 10"), sd_loading = 0.2)
\dontshow{\})}
}
