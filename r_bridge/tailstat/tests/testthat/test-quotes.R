test_that("a quote takes a clause, a pattern and offers as R writes them", {
  year <- annual_loss(as_severity("pareto", b = 2), 10)
  paid <- c("1" = 0.1, "3" = 0.1, "5" = 0.2, "7" = 0.2, "9" = 0.4)
  layers <- list(treaty_layer(3, 2, index_clause = index_clause("full", 0.04)), "3 xs 2")
  found <- quote_treaty(year, layers, payment_pattern = paid, discount = 0.03, offered = c(NA, 3))
  expect_equal(found$technical_premium, c(1.869396, 2.381403), tolerance = 1e-5)
  expect_equal(found$expected_result, c(NA, 3 - 2.381403), tolerance = 1e-5)
  compared <- summary(compare_programmes(year, list(low = "3 xs 2", high = c("5 xs 5", "10 xs 10"))))
  expect_equal(compared$cost, c(0, 3, 1.5), tolerance = 1e-5)
})

test_that("a renewal reads two job files", {
  folder <- tempfile()
  dir.create(folder)
  losses <- round(5e5 / sqrt(ppoints(60))[order(sin(1:60))])
  claims <- data.frame(Claim = sprintf("C%02d", 1:60), Year = rep(2016:2025, 6), Loss = losses)
  write.csv(claims, file.path(folder, "claims.csv"), row.names = FALSE)
  job <- function(name, brokerage) {
    keys <- c('data = "claims.csv"', 'loss = "Loss"', 'date = "Year"', 'layers = ["1m xs 1m"]')
    writeLines(c(keys, paste("brokerage =", brokerage)), file <- file.path(folder, name))
    file
  }
  found <- renewal(job("last.toml", 0.1), job("this.toml", 0.2))
  expect_equal(found$layers$rate_change, 0.9 / 0.8 - 1)
})
