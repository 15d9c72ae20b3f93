\name{portfolio}
\alias{portfolio}
\alias{net_portfolio}
\alias{allocate}
\alias{diversification}
\alias{dependence}
\alias{simulate_lines}
\alias{portfolio_report}
\title{Several Lines of Business under a Copula}
\description{
  Joins the annual losses of several lines by a Gaussian or a t copula. \code{quantile},
  \code{expected_shortfall} and \code{mean} give the VaR, the TVaR and the mean of their total.
}
\usage{
portfolio(lines, correlation = NULL, df = NULL, units = NULL)
net_portfolio(object, programmes)
allocate(object, level = 0.995, predictive = FALSE)
diversification(object, level = 0.995, predictive = FALSE)
dependence(object, level = 0.995, predictive = FALSE)
simulate_lines(object, n_years, predictive = FALSE, seed = NULL)
portfolio_report(object, programmes = NULL, file = "portfolio.html", ..., overwrite = FALSE)
}
\arguments{
  \item{lines}{A named list of annual losses, fitted listings or year loss tables. A distribution
    of the year's total has scipy's names: \code{list(distribution = "lognorm", s = 0.2)}.}
  \item{correlation}{Must be stated: 0 for independent lines, one number for all pairs, or a matrix.}
  \item{df}{The degrees of freedom of a t copula. By default the copula is Gaussian.}
  \item{units}{The unit of all amounts, or a named vector with that of each line.}
  \item{object}{A portfolio. For the report, also the name of a portfolio file.}
  \item{programmes}{A named list with the reinsurance of each line that has any.}
  \item{level}{That of the VaR and the TVaR.}
  \item{predictive}{Whether to include the error of the fits.}
  \item{n_years}{How many years to simulate.}
  \item{seed}{A seed. By default \code{set.seed} governs.}
  \item{file}{Ends in .html, .xlsx, .json or .csv.}
  \item{...}{\code{level}, \code{predictive} and \code{title}.}
  \item{overwrite}{Whether to replace an existing file.}
}
\value{
  \code{portfolio} and \code{net_portfolio} return a portfolio. \code{allocate} (Euler shares of the
  TVaR), \code{diversification}, \code{dependence} (the total under other copulas) and
  \code{simulate_lines} return data frames. The report returns its tables, invisibly.
}
