# Without this package's conversions: R's doubles for integers, R's vectors for arrays.
ts <- reticulate::import("tailstat")
y <- claims$Amount
X <- list(Vehicle = as.character(claims$Vehicle), DriverAge = as.numeric(claims$DriverAge))

test_that("one-sample fits take R's vectors and give R's scalars", {
  fit <- ts$fit_tail(y, random_state = 1, n_jobs = 1)
  expect_python(fit$quantile(0.999), "ts.fit_tail(y, random_state=1).quantile(0.999)")
  expect_true(fit$verdict$supported)
  expect_python(from_python(fit$risk_table(c(0.99, 0.999))),
                "ts.fit_tail(y, random_state=1).risk_table([0.99, 0.999])")
  scalars <- list(
    fit$shape, fit$n_exceedances, fit$layer(5e4, 1e5), fit$return_level(200, 350),
    ts$select_threshold(y, "eqd", n_resamples = 5)$threshold, ts$fit_gpd(y, 5000)$loglik,
    ts$fit_gpd(y, 3000, data = X, scale = "~ DriverAge")$shape, ts$fit_gev(y[1:50])$loc,
    ts$fit_point_process(y, 8000, per_year = 40)$scale, ts$tail_index(y, k = 50)$shape,
    ts$decluster(y, 8000, run = 3)$n_clusters, ts$extremal_index(y, 8000, run = 3),
    ts$rank_tails(y, c(0.2, 0.4), k = c(50, 100))$best, ts$tail_score(y, 0.4, k = 50)
  )
  for (value in scalars) expect_true(is.numeric(value) && length(value) == 1 && is.finite(value))
  expect_error(ts$fit_tail(c(NA, as.integer(y))), "1 of 2,001 losses are missing")
  expect_error(ts$tail_index(y, k = 50.5), "k must be a whole number")
})

test_that("estimators take doubles for their counts, and lists of columns", {
  trees <- list(n_estimators = 10, num_leaves = 4, min_child_samples = 30, n_folds = 3, random_state = 1,
                n_jobs = 1)
  models <- list(
    ts$LinearQuantileRegressor(0.9, se = "bootstrap", n_resamples = 5, random_state = 1),
    do.call(ts$QuantileBoostingRegressor, c(trees, level = 0.9, patience = 5)),
    do.call(ts$QuantileTailRegressor, c(trees, level = 0.9)),
    ts$TailIndexRegressor(level = 0.9, n_chains = 8, n_draws = 500, n_warmup = 100,
                          random_state = 1)
  )
  for (model in models) {
    predicted <- from_python(model$fit(X, y)$predict(X))
    expect_equal(mean(y > predicted), 0.1, tolerance = 0.25)
    expect_length(from_python(model$predict(list(Vehicle = X$Vehicle[1], DriverAge = 40))), 1)
  }
  curve <- ts$TailDoseResponse(random_state = 1)$fit(y, X$DriverAge, X["Vehicle"])
  expect_true(all(from_python(curve$core(c(35, 50))) > 0))
})
