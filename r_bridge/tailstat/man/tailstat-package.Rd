\name{tailstat-package}
\alias{tailstat-package}
\alias{tailstat}
\docType{package}
\title{How Bad the Largest Losses Can Get}
\description{
  Tails of insurance losses: how heavy, for whom, how sure that is, and when the data cannot say.
  Every estimate comes from the Python package of the same name; see \code{\link{setup_tailstat}}.
}
\section{Where to start}{
  \tabular{ll}{
    \code{\link{read_claims}} \tab read and audit a loss run \cr
    \code{\link{fit_listing}} \tab from a listing of large claims to next year's price \cr
    \code{\link{annual_loss}} \tab the year's total, gross, ceded and net \cr
    \code{\link{fit_tail}} \tab one sample, with threshold, intervals and verdict \cr
    \code{\link{risk_table}} \tab quantiles, expected shortfall, layers, return levels \cr
    \code{\link{fit_gpd}} \tab GPD, GEV and point-process fits with formulas \cr
    \code{\link{tail_index}}, \code{\link{rank_tails}} \tab the shape alone \cr
    \code{\link{decluster}} \tab dependent series \cr
    \code{\link{quantile_tail_regression}} \tab a tail for each policy \cr
    \code{\link{tail_index_regression}} \tab what makes the tail heavy \cr
    \code{\link{tail_dose_response}} \tab how a dose moves the tail \cr
    \code{\link{tail_report}} \tab a report in one file
  }
}
\section{Conventions}{
  A level is a non-exceedance probability, such as 0.995. \code{shape} is positive for heavy tails.
  Rows are counted from 1.

  No row is dropped silently: a missing loss is an error unless you pass \code{missing = "drop"}.
  Fits use a fixed seed, which \code{random_state} changes and \code{set.seed} does not.

  Where a check of the \code{\link{verdict}} fails, extrapolated values are \code{NA}, with a
  warning. Fit with \code{gates = "warn"} to get the numbers anyway.
}
\section{Conditions}{
  Python's errors arrive with class \code{"tailstat_error"}, and also \code{"tailstat_input_error"}
  or \code{"tailstat_convergence_error"} where that is the cause. A missing Python is a
  \code{"tailstat_setup_error"}. tailstat's warnings have class \code{"tailstat_warning"}.
}
\keyword{package}
