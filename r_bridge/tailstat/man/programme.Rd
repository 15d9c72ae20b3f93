\name{programme}
\alias{programme}
\alias{quota_share}
\alias{surplus}
\alias{as_severity}
\alias{simulate_years}
\alias{year_loss_table}
\alias{write_years}
\alias{year_report}
\title{Programmes and Year Loss Tables}
\description{
  \code{programme} puts contracts in inuring order: each stage sees what the earlier ones leave.
  \code{\link{price_treaty}}, \code{\link{ceded_loss}} and \code{\link{net_loss}} take it wherever
  they take layers. \code{simulate_years} draws years and their claims, and
  \code{year_loss_table} reads such years from elsewhere. Both answer as an
  \code{\link{annual_loss}} does, and have the data frames \code{$years} and \code{$claims}.
  \code{as_severity} makes a severity of a distribution.
}
\usage{
programme(...)
quota_share(share)
surplus(line, lines = Inf)
as_severity(name, ..., draws = NULL)
simulate_years(object, n_years, programme = NULL, predictive = FALSE, seed = NULL)
year_loss_table(events, year, loss, n_years = NULL, ...)
write_years(object, file, table = c("years", "claims"), overwrite = FALSE)
year_report(object, layers = NULL, file = "years.html", ..., overwrite = FALSE)
}
\arguments{
  \item{\dots}{For \code{programme}, the stages: each a contract, its text, or a vector or list of
    those that apply side by side. For \code{as_severity}, the parameters under scipy's names. For
    \code{year_loss_table}: \code{event}, \code{sum_insured} and \code{floor}. For the report:
    \code{confidence}, \code{title} and \code{unit}.}
  \item{share}{The share that is ceded.}
  \item{line, lines}{The sum insured that is kept of each risk, and the capacity in such lines.}
  \item{name}{A distribution of \code{scipy.stats}, such as \code{"lognorm"}.}
  \item{draws}{A data frame of parameters that could equally have been fitted, a row for each
    draw. They give intervals and predictive values.}
  \item{object}{A fitted listing, an annual loss or a year loss table.}
  \item{n_years}{The number of years, the empty ones included.}
  \item{programme, layers}{A programme, or the layers of one tower.}
  \item{predictive}{Whether the years include the error of the fit.}
  \item{seed}{By default it follows \code{set.seed}.}
  \item{events}{A data frame with a row for each loss.}
  \item{year, loss}{The names of its columns of year numbers and of gross losses.}
  \item{file}{Ends in .csv or .parquet; for the report, in .html, .xlsx, .json or .csv.}
  \item{table}{Which table to write.}
  \item{overwrite}{Whether to replace an existing file.}
}
\value{A \code{\link{tailstat_object}}. \code{write_years} returns the file's name, invisibly.}
\examples{
\dontshow{if (tailstat_available()) withAutoprint(\{}
year <- annual_loss(as_severity("pareto", b = 2), claims_per_year = 10)
cover <- programme(quota_share(0.4), c("3 xs 2, 1@100\%", "5 xs 5"))
price_treaty(year, cover)[c("layer", "expected_loss")]
head(simulate_years(year, 1000, cover)$years[1:6])
\dontshow{\})}
}
