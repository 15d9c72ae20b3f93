\name{tail_report}
\alias{tail_report}
\alias{price_report}
\title{Write a Tail Report or a Price}
\description{The answer, the verdict and the evidence, in one file to hand to a reviewer.
  \code{price_report} prices a tower from a listing; its workbook has live formulas.}
\usage{
tail_report(data, loss = NULL, file = "report.html", ..., layers = NULL,
            overwrite = FALSE)
price_report(data, loss = NULL, date = NULL, layers = NULL, file = "price.html", ...,
             overwrite = FALSE, save_job = NULL)
}
\arguments{
  \item{date}{The column of dates or years of loss.}
  \item{data}{A data frame, a vector of losses, or the path of a file of claims. For a price, also
    the path of a \file{.toml} job file, which the other arguments override.}
  \item{save_job}{Where to write the job file that repeats this price.}
  \item{loss}{The column of losses: its name, or a formula such as \code{~ Amount}.}
  \item{file}{Where to write. The ending chooses HTML, Excel or JSON.}
  \item{layers}{A matrix or data frame with the columns attachment and limit, in that order; for a
    price, layers as in \code{\link{price_treaty}}.}
  \item{overwrite}{Whether an existing file may be replaced.}
  \item{\dots}{The columns \code{limit}, \code{deductible}, \code{date}, \code{exposure}, \code{by}, \code{features} and
    \code{treatment}, as names or one-sided formulas; and \code{threshold}, \code{levels},
    \code{confidence}, \code{claims_per_year}, \code{title}, \code{limit_factors}, \code{missing},
    \code{gates} and the arguments of \code{\link{read_claims}}. A price takes those of
    \code{\link{fit_listing}}, and \code{years}: a table of year, index, exposure and reported share.}
}
\value{The report's tables, as a list of data frames, invisibly.}
\examples{
\dontshow{if (tailstat_available()) withAutoprint(\{}
file <- tempfile(fileext = ".html")
tables <- tail_report(simulate_portfolio(1000), ~ Amount, file)
tables$risk_table
\dontshow{\})}
}
