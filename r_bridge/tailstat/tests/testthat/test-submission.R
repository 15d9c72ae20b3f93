set.seed(1)
listed <- data.frame(Year = sample(2016:2025, 120, TRUE), Loss = round(5e5 / sqrt(runif(120))))

test_that("a slip in an input fails the verdict until it is accepted", {
  premium <- setNames(c(rep(100, 10), 0.1), paste0(2016:2026, "/", 17:27))
  fit <- function(...) {
    fit_listing(listed, ~ Loss, ~ Year, reporting_threshold = "500k", exposure = premium, ...)
  }
  expect_match(fit()$verdict$reasons[[1]], "down 1,000-fold")
  expect_true(fit(accept = "next_exposure")$verdict$supported)
  expect_match(fit(accept = "next_exposure", layers = "2bn xs 2bn")$verdict$reasons[[1]], "layers")
})

test_that("a job file repeats its price", {
  paths <- file.path(tempdir(), c("listed.csv", "job.toml", "first.json", "again.json"))
  on.exit(unlink(paths))
  write.csv(listed, paths[1], row.names = FALSE)
  first <- price_report(paths[1], ~ Loss, ~ Year, "1m xs 1m", paths[3], period = c(2021, 2025),
                        reported = c("2025" = 0.9), save_job = paths[2])
  again <- price_report(paths[2], file = paths[4])
  expect_equal(again$prices, first$prices)
  expect_equal(nrow(again$left_out), sum(listed$Year < 2021))
})
