\name{load_usautobi}
\alias{load_usautobi}
\alias{load_danish}
\alias{load_fremtpl2}
\alias{simulate_portfolio}
\alias{load_norfire}
\alias{load_besecura}
\alias{load_swmotorcycle}
\alias{load_ausprivauto0405}
\alias{load_asiacomrisk}
\alias{load_beaonre}
\alias{load_lossalaefull}
\alias{load_itamtplcost}
\alias{load_auscathist}
\alias{load_ausautobi8999}
\alias{load_frempl1}
\alias{load_danishmulti}
\title{Claims to Try}
\description{
  Real claims from Dutang and Charpentier's CASdatasets (GPL 2 or later): US bodily injury claims
  in thousands of dollars, Danish fire losses in millions of kroner, and French motor claims in
  euros. norfire and besecura are listings of large losses by year; swmotorcycle and ausprivauto0405
  are policies with exposure; asiacomrisk and beaonre are property losses with sums insured; and
  lossalaefull has liability losses with limits. itamtplcost lists large motor claims, and
  auscathist natural disasters; ausautoBI8999 has injury claims, and freMPL1 policies, with rating
  factors; danishmulti splits the Danish losses by cover.
  They are read from the folder in \env{TAILSTAT_DATA}, or else downloaded once.

  \code{simulate_portfolio} makes up motor claims, and needs no download.
}
\usage{
load_usautobi()
load_danish()
load_fremtpl2(...)
simulate_portfolio(...)
load_norfire()
load_besecura()
load_swmotorcycle()
load_ausprivauto0405()
load_asiacomrisk()
load_beaonre()
load_lossalaefull()
load_itamtplcost()
load_auscathist()
load_ausautobi8999()
load_frempl1()
load_danishmulti()
}
\arguments{
  \item{\dots}{\code{per = "policy"} and \code{edition = "1.2"} for freMTPL2; \code{n} and
    \code{random_state} for the simulation.}
}
\value{A data frame. A message counts the freMTPL2 claims and policies that do not match.}
\examples{
\dontshow{if (tailstat_available()) withAutoprint(\{}
head(simulate_portfolio(100))
\dontshow{\})}
}
