test_that("each layer's actual claims and cost are those of the listing", {
  claims <- data.frame(Year = 2016:2025, Loss = ((17 * 1:40) %% 41 / 41)^-0.5)
  found <- by_layer(fit_listing(claims, ~Loss, ~Year, reporting_threshold = 1), c("1 xs 2", "5 xs 5"))
  expect_equal(found$claims, c(sum(claims$Loss > 2), sum(claims$Loss > 5)))
  expect_equal(found$actual_cost[1], sum(pmin(pmax(claims$Loss - 2, 0), 1)))
  expect_gt(found$prior_share[2], found$prior_share[1])
})
