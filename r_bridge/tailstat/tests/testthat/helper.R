claims <- simulate_portfolio(2000)
few <- claims[1:3, ]

# Python makes its own copy of the data and answers in plain lists, so the reference values owe
# nothing to the package's conversions.
run_python <- function(...) invisible(reticulate::py_run_string(paste(..., sep = "\n")))
run_python(
  "import numpy as np, pandas as pd, tailstat as ts",
  "claims = ts.datasets.simulate_portfolio(2000)",
  "y, X = claims['Amount'], claims[['Vehicle', 'DriverAge']]"
)

expect_python <- function(object, code, tolerance = 1e-12) {
  flat <- sprintf("np.ravel(np.asarray(%s, dtype=float), order='F').tolist()", code)
  expect_equal(as.numeric(unlist(object)), unlist(reticulate::py_eval(flat)), tolerance = tolerance)
}

in_new_process <- function(code, env = character()) {
  script <- tempfile(fileext = ".R")
  writeLines(deparse(bquote({ .libPaths(.(.libPaths())); library(tailstat); .(code) })), script)
  rscript <- file.path(R.home("bin"), "Rscript")
  system2(rscript, shQuote(script), stdout = TRUE, stderr = TRUE, env = c("R_TESTS=", env))
}
