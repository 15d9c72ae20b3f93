test_that("a programme inures in order, as an object or as text", {
  year <- annual_loss(as_severity("pareto", b = 2), 10)
  cover <- programme(quota_share(0.4), c("3 xs 2", "5 xs 5"))
  expect_equal(price_treaty(year, cover)$expected_loss, c(8, 1.08, 0.36), tolerance = 1e-5)
  text <- "quota share 40% then 3 xs 2 and 5 xs 5"
  expect_equal(mean(net_loss(year, text)), mean(net_loss(year, cover)))
  expect_error(price_treaty(year, surplus(5, 9)), "sum_insured", class = "tailstat_input_error")
})

test_that("a severity's draws give its year an interval", {
  severity <- as_severity("lognorm", s = 1, draws = data.frame(s = seq(0.9, 1.1, 0.01)))
  upper <- price_treaty(annual_loss(severity, 1), "unlimited xs 0")$expected_loss_upper
  expect_equal(upper, exp(1.09^2 / 2), tolerance = 0.01)
})

test_that("simulated years follow set.seed, and come back from a file", {
  year <- annual_loss(as_severity("pareto", b = 2), 0.8)
  set.seed(1)
  table <- simulate_years(year, 500, "3 xs 2")
  set.seed(1)
  expect_equal(simulate_years(year, 500)$years$gross, table$years$gross)
  file <- write_years(table, tempfile(fileext = ".csv"), "claims")
  again <- year_loss_table(read.csv(file), "year", "gross", 500)
  expect_equal(price_treaty(again, "3 xs 2")$expected_loss, mean(table$years$ceded))
  expect_equal(unname(quantile(again, 0.9)), sort(table$years$gross)[450])
  expect_equal(mean(net_loss(again, "3 xs 2")), mean(table$years$net))
  year_report(again, "3 xs 2", page <- tempfile(fileext = ".html"))
  expect_true(file.exists(page))
})
