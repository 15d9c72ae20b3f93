normal <- function(mean, sd) list(distribution = "norm", loc = mean, scale = sd)

test_that("normal lines add up as in closed form, under a matrix with or without names", {
  lines <- list(fire = normal(100, 30), motor = normal(200, 40))
  named <- matrix(c(1, 0.5, 0.5, 1), 2, dimnames = list(names(lines), names(lines)))
  for (correlation in list(0.5, named, unname(named))) {
    whole <- portfolio(lines, correlation)
    expect_equal(unname(quantile(whole, 0.995)), qnorm(0.995, 300, sqrt(3700)), tolerance = 1e-3)
  }
  expect_equal(sum(allocate(whole)$allocated), unname(expected_shortfall(whole, 0.995)))
  expect_equal(quantile(portfolio(lines, named[2:1, 2:1]), 0.995), quantile(whole, 0.995))
  expect_equal(nrow(simulate_lines(whole, 10)), 10)
})

test_that("a programme lowers its line", {
  lines <- list(fire = annual_loss(as_severity("pareto", b = 2), 10), motor = normal(20, 4))
  whole <- portfolio(lines, 0)
  expect_equal(mean(net_portfolio(whole, list(fire = "quota share 50%"))), 30, tolerance = 1e-4)
  tables <- portfolio_report(whole, list(fire = "5 xs 5"), tempfile(fileext = ".json"))
  expect_equal(tables$capital$part, c("gross", "net"))
})
