test_that("relativities and capping points give Python's numbers", {
  model <- tail_index_regression(Amount ~ Vehicle + DriverAge, claims, NULL, n_chains = 2,
                                 n_draws = 20, gates = "warn")
  run_python("fit = ts.TailIndexRegressor(None, n_chains=2, n_draws=20, gates='warn').fit(X, y)")
  suppressWarnings({
    rates <- relativities(model, layer = "200k xs 50k", bands = list(DriverAge = c(30, 60)))
    expect_python(
      as.data.frame(rates)$adjusted_relativity,
      "fit.relativities(X, '200k xs 50k', bands={'DriverAge': [30, 60]}).table.adjusted_relativity"
    )
    regions <- relativities(model, claims, "200k xs 50k", by = ~Region, weights = DriverAge)
    expect_equal(regions$table$exposure, as.vector(rowsum(claims$DriverAge, claims$Region)))
    expect_python(
      capping_points(model, caps = c(2e4, 5e4), largest = "1m")$loading,
      "fit.capping_points(X, [2e4, 5e4], largest=1e6).loading"
    )
  })
  expect_equal(capping_points(fit_tail(claims$Amount), caps = 5e4)$cap, 5e4)
  expect_error(relativities(model), "name a layer")
})
