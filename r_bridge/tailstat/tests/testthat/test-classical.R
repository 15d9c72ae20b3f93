test_that("a GPD fit gives Python's numbers in R's forms", {
  fit <- fit_gpd(claims$Amount, quantile(claims$Amount, 0.9))
  run_python("fit = ts.fit_gpd(y, y.quantile(0.9))")
  expect_python(coef(fit), "fit.params", 1e-8)
  expect_python(vcov(fit), "fit.covariance", 1e-8)
  expect_python(confint(fit), "fit.confint(0.95)[['lower', 'upper']]", 1e-8)
  expect_python(AIC(fit), "fit.aic")
  expect_python(return_levels(fit, 50, rate = 100), "fit.return_levels([50], 100)", 1e-8)
  expect_identical(dimnames(confint(fit)), list(c("scale", "shape"), c("2.5 %", "97.5 %")))
  expect_identical(nobs(fit), 200L)
})

test_that("formulas mean what they mean in R, for new rows too", {
  fit <- fit_gpd(Amount ~ Vehicle + poly(DriverAge, 2), 3000, data = claims)
  run_python(
    "fit = ts.fit_gpd(y, 3000, data=claims, scale='~ Vehicle + DriverAge + I(DriverAge**2)')"
  )
  expect_python(logLik(fit), "fit.loglik", 1e-10)
  expect_python(predict(fit, few), "fit.predict(claims[:3])", 1e-6)
  expect_python(quantile(fit, 0.999, few[2, ]), "fit.predict_tail(claims[1:2]).quantile(0.999)",
                1e-6)
  pooled <- fit_gpd(Amount ~ 1, 3000, data = claims)
  expect_equal(anova(pooled, fit)$statistic, 2 * c(logLik(fit) - logLik(pooled)))
  expect_error(fit_gpd(Amount ~ Vehicle, 3000, data = claims, scale = ~Region), "twice")
})

test_that("GEV, r-largest and point-process fits give Python's numbers", {
  blocks <- matrix(claims$Amount, ncol = 40, byrow = TRUE)
  years <- data.frame(top = apply(blocks, 1, max), year = 1:50)
  run_python(
    "blocks, years = y.to_numpy().reshape(50, 40), {'year': np.arange(1, 51)}",
    "fit = ts.fit_gev(blocks.max(axis=1), data=years, loc='~ year')"
  )
  fit <- fit_gev(top ~ year, years)
  later <- data.frame(year = 60)
  expect_python(coef(fit), "fit.params")
  expect_python(quantile(fit, 0.99, later), "fit.quantile(0.99, {'year': [60]})")
  expect_python(return_levels(fit, 100, newdata = later)[-1],
                "fit.return_levels([100], data={'year': [60]}).drop(columns='row')")
  expect_identical(return_levels(fit, 100, newdata = later)$row, 1L)
  expect_python(coef(fit_gev(years$top, shape = 0)),
                "ts.fit_gev(blocks.max(axis=1), shape=0).params")
  expect_python(coef(fit_r_largest(blocks, 3)), "ts.fit_r_largest(blocks, 3).params")
  expect_python(coef(fit_point_process(claims$Amount, 8000, 40)),
                "ts.fit_point_process(y, 8000, 40).params")
})

test_that("a missing covariate is never dropped in silence", {
  claims$DriverAge[5] <- NA
  expect_error(fit_gpd(Amount ~ DriverAge, 3000, data = claims), "lack a covariate")
  expect_identical(fit_gpd(Amount ~ DriverAge, 3000, data = claims, missing = "drop")$n_dropped, 1L)
})

test_that("a column or a level that looks like code stays a name", {
  table <- data.frame(claims$Amount, claims$DriverAge,
                      ifelse(claims$Vehicle == few$Vehicle[1], "a", "`+quit()+`"))
  names(table) <- c("stop('R')", "__import__(\"os\").abort()", "kind")
  expect_identical(fit_gpd("stop('R')", 3000, data = table)$n, 2000L)
  fit <- fit_gpd(`stop('R')` ~ ., 3000, data = table)
  expect_true(paste0("log_scale:", names(table)[2]) %in% names(coef(fit)))
  expect_length(coef(fit), 4)
  expect_true(names(table)[2] %in% names(coef(linear_quantile_regression(`stop('R')` ~ ., table))))
})
