\name{read_claims}
\alias{read_claims}
\alias{audit_claims}
\title{Read and Audit a Loss Run}
\description{
  \code{read_claims} finds the table of claims in a file and turns it into one row per claim. It does
  only what is asked, and says so in messages. \code{audit_claims} looks for repeated claims, mixed
  currencies, placeholder amounts, totals and hidden rows, as every fit from a data frame does.
}
\usage{
read_claims(source, loss = NULL, ...)
audit_claims(source, loss = NULL, ...)
}
\arguments{
  \item{source}{The path of a CSV, Excel, Parquet or R file, or a data frame.}
  \item{loss}{The column of losses, or several to add up: names, or a formula such as
    \code{~ Indemnity + Expense}.}
  \item{\dots}{\code{claim_id} with \code{combine = "sum"}, or \code{"latest"} and \code{valued};
    \code{event}; \code{currency} and \code{exchange_rates = "150 JPY = 1 USD"}; \code{unit};
    \code{negate}; the findings to \code{drop} or \code{accept}; and \code{sheet = "all"}.}
}
\value{
  \code{read_claims} gives a data frame, whose attribute \code{"about"} carries its unit and what
  was accepted to later fits. \code{audit_claims} gives a \link{tailstat_object} with
  \code{$passed}; its \code{summary} names each finding's rows and the argument that settles it.
}
\examples{
\dontshow{if (tailstat_available()) withAutoprint(\{}
run <- data.frame(Claim = c("A1", "A1", "B2"), Paid = c(100, 50, 70))
audit_claims(run, ~ Paid)
read_claims(run, ~ Paid, claim_id = ~ Claim, combine = "sum")
\dontshow{\})}
}
