library(testthat)
library(tailstat)

if (tailstat_available() || nzchar(Sys.getenv("CI"))) test_check("tailstat")
