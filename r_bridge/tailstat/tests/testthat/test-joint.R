test_that("the answers of a joint tail agree with each other", {
  claims <- simulate_loss_and_alae(600, limits = 1e6)
  joint <- fit_joint(claims, ~ Loss + ALAE, limit = c(Loss = "Limit"))
  same <- fit_joint(claims, c("Loss", "ALAE"), limit = ~Limit)
  chances <- joint_probability(joint, c(2e5, 5e5), 1e5)
  expect_equal(chances, joint_probability(same, c(2e5, 5e5), 1e5))
  expect_gt(chances[1], chances[2])
  given <- exceedance_probability(joint_given(joint, "Loss", 2e5), 1e5)
  expect_equal(given * joint_probability(joint, 2e5, 0), chances[1], tolerance = 0.01)
  cost <- joint_layer_cost(joint, "1m xs 1m", "included", limit = 1e6)
  expect_equal(cost$cost, layer_cost(joint_total(joint, 1e6), 1e6, 1e6))
  expect_equal(joint_chi(joint, 0.9)$level, 0.9)
})

test_that("the bivariate GPD takes columns or vectors", {
  claims <- simulate_loss_and_alae()
  fit <- fit_bivariate_gpd(~Loss, ~ALAE, c(1e5, 25e3), "log", data = claims)
  expect_equal(fit$deviance, fit_bivariate_gpd(claims$Loss, claims$ALAE, c(1e5, 25e3))$deviance)
  expect_equal(fit$params[["dependence"]], 1 / 1.45, tolerance = 0.15)
})

test_that("a price takes expenses", {
  claims <- transform(simulate_loss_and_alae(limits = 1e6), Year = 2016:2025)
  claims <- claims[claims$Loss > 1e5, ]
  book <- fit_listing(claims, ~Loss, ~Year, reporting_threshold = 1e5, limit = 1e6,
                      alae = ~ALAE, alae_basis = "included")
  paid <- pmin(pmax(claims$Loss + claims$ALAE - 1e6, 0), 1e6)
  expect_equal(price_treaty(book, "1m xs 1m")$burning_cost, sum(paid) / 10)
})
