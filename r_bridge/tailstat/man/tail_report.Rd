\name{tail_report}
\alias{tail_report}
\title{Write a Tail Report}
\description{The answer, the verdict and the evidence, in one file to hand to a reviewer.}
\usage{
tail_report(data, loss = NULL, file = "report.html", ..., layers = NULL,
            overwrite = FALSE)
}
\arguments{
  \item{data}{A data frame, a vector of losses, or the path of a file of claims.}
  \item{loss}{The column of losses: its name, or a formula such as \code{~ Amount}.}
  \item{file}{Where to write. The ending chooses HTML, Excel or JSON.}
  \item{layers}{A matrix or data frame with the columns attachment and limit, in that order.}
  \item{overwrite}{Whether an existing file may be replaced.}
  \item{\dots}{The columns \code{limit}, \code{deductible}, \code{date}, \code{exposure}, \code{by}, \code{features} and
    \code{treatment}, as names or one-sided formulas; and \code{threshold}, \code{levels},
    \code{confidence}, \code{claims_per_year}, \code{title}, \code{limit_factors}, \code{missing},
    \code{gates} and the arguments of \code{\link{read_claims}}.}
}
\value{The report's tables, as a list of data frames, invisibly.}
\examples{
\dontshow{if (tailstat_available()) withAutoprint(\{}
file <- tempfile(fileext = ".html")
tables <- tail_report(simulate_portfolio(1000), ~ Amount, file)
tables$risk_table
\dontshow{\})}
}
