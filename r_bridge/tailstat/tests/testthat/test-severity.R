test_that("a lognormal has its closed form, and prices like any severity", {
  set.seed(1)
  paid <- data.frame(Loss = stats::rlnorm(400, 9, 1.5))
  fits <- fit_severity(Loss ~ 1, paid, families = c("lognormal", "gpd"))
  fit <- severity_of(fits, "lognormal")
  centre <- mean(log(paid$Loss))
  spread <- sqrt(mean((log(paid$Loss) - centre)^2))
  expect_equal(coef(fit), c(meanlog = centre, sdlog = spread), tolerance = 1e-5)
  expect_equal(AIC(fit), 4 - 2 * sum(stats::dlnorm(paid$Loss, centre, spread, log = TRUE)))
  expect_equal(unname(quantile(fit, 0.999)), stats::qlnorm(0.999, centre, spread), tolerance = 1e-4)
  expect_equal(mean(annual_loss(fit, 10)), 10 * exp(centre + spread^2 / 2), tolerance = 1e-4)
  table <- compare_severities(fits, "100k xs 100k")
  expect_equal(table[["100k xs 100k"]][table$family == "average"],
               layer_cost(severity_of(fits), 1e5, 1e5))
  expect_error(severity_of(fits, "gamma"), "lognormal")
})

test_that("limits are read from the data, and bands from their edges", {
  set.seed(2)
  paid <- data.frame(Loss = pmin(stats::rlnorm(400, 9, 1.5), 5e4), Limit = 5e4)
  capped <- fit_severity(Loss ~ 1, paid, limit = Limit, families = "lognormal")
  expect_equal(coef(severity_of(capped, "lognormal"))[["sdlog"]], 1.5, tolerance = 0.1)
  fits <- fit_severity_bands(c(0, 1, 5, 10, 25, 50, 100, 250, 500, Inf),
                             c(105, 378, 237, 322, 192, 135, 83, 42, 6), families = "lognormal")
  expect_equal(severity_of(fits, "lognormal")$loglik, -2883.5664, tolerance = 1e-7)
})
