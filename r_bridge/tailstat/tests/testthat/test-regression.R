formula <- Amount ~ Vehicle + DriverAge

test_that("linear quantile regression gives Python's numbers", {
  fit <- linear_quantile_regression(formula, claims, 0.9, weights = DriverAge)
  run_python("fit = ts.LinearQuantileRegressor(0.9).fit(X, y, claims['DriverAge'])")
  expect_python(coef(fit), "[fit.intercept_, *fit.coef_]")
  expect_python(sqrt(diag(vcov(fit))), "fit.std_errors()")
  expect_python(confint(fit), "fit.summary(0.95)[['coef_lower', 'coef_upper']]")
  expect_python(fitted(fit), "fit.predict(X)")
  expect_python(residuals(fit), "y - fit.predict(X)")
  expect_python(predict(fit, few[2, ]), "fit.predict(X[1:2])")
  expect_output(print(fit), "Amount ~ Vehicle + DriverAge", fixed = TRUE)

  both <- linear_quantile_regression(formula, claims, c(0.9, 0.5), weights = DriverAge)
  expect_equal(coef(both)[, "90%"], coef(fit))
  expect_identical(colnames(predict(both, few)), c("90%", "50%"))
})

test_that("transforms, interactions and removed terms follow R's rules", {
  crossed <- linear_quantile_regression(log(Amount) ~ Vehicle * scale(DriverAge), claims)
  expect_named(coef(crossed), colnames(model.matrix(~ Vehicle * scale(DriverAge), claims)))
  expect_equal(predict(crossed, few), predict(crossed)[1:3])
  expect_identical(coef(linear_quantile_regression(Amount ~ . - Region, claims)),
                   coef(linear_quantile_regression(formula, claims)))
  expect_error(linear_quantile_regression(Amount ~ DriverAge - 1, claims), "intercept")
  expect_error(linear_quantile_regression(Amount ~ Vehicle + offset(DriverAge), claims), "offset")
})

test_that("boosting gives Python's numbers, with NA among factors and integers", {
  claims$Vehicle[1:50] <- NA
  claims$DriverAge[2:80] <- NA
  run_python(
    "gaps = X.assign(Vehicle=X['Vehicle'].mask(X.index < 50),",
    "                DriverAge=X['DriverAge'].mask((X.index > 0) & (X.index < 80)))",
    "fit = ts.QuantileBoostingRegressor(0.9, monotone={'DriverAge': -1}, n_estimators=30)"
  )
  fit <- quantile_boosting(formula, claims, 0.9, monotone = c(DriverAge = -1), n_estimators = 30)
  expect_python(predict(fit), "fit.fit(gaps, y).predict(gaps)")
  expect_warning(predict(fit, data.frame(Vehicle = "tank", DriverAge = 40)),
                 class = "tailstat_warning")
})

test_that("the quantile tail model gives Python's numbers", {
  fit <- quantile_tail_regression(formula, claims, n_estimators = 30, random_state = 1)
  run_python("fit = ts.QuantileTailRegressor(n_estimators=30, random_state=1).fit(X, y)")
  expect_python(predict(fit, few, c(0.99, 0.999)), "fit.predict(X[:3], [0.99, 0.999])")
  expect_python(expected_shortfall(fit, 0.995, few),
                "fit.predict_tail(X[:3]).expected_shortfall(0.995)")
  table <- risk_table(fit, 0.999, newdata = few)
  expect_identical(table$row, 1:3)
  expect_python(table[-1], "fit.predict_tail(X[:3]).risk_table([0.999]).drop(columns='row')")
  expect_python(quantile(predict_tail(fit, few, shift = c(DriverAge = -10)), 0.99),
                "fit.predict_tail(X[:3], shift={'DriverAge': -10}).quantile(0.99)")
  expect_equal(return_levels(fit, c(10, 20), 100, newdata = few)$return_level[3],
               unname(predict(fit, few, 0.999)[2]))
})

test_that("tail-index regression gives Python's numbers", {
  fit <- suppressWarnings(tail_index_regression(formula, claims, n_chains = 8))
  run_python("fit = ts.TailIndexRegressor(n_chains=8).fit(X, y)")
  expect_python(coef(fit), "[fit.intercept_, *fit.coef_]")
  expect_python(confint(fit, level = 0.8), "fit.summary(0.8)[['lower', 'upper']]")
  expect_python(fit$posterior$coef, "fit.posterior_['coef']")
  expect_python(predict(fit, few, 0.999), "fit.predict(X[:3], 0.999)")
  expect_identical(as.integer(names(residuals(fit))), which(claims$Amount > fit$threshold))
  expect_output(print(fit), "log alpha")
})

test_that("dose-response gives Python's numbers, and the dose is not its own confounder", {
  fit <- tail_dose_response(Amount ~ ., claims, treatment = DriverAge, gates = "warn",
                            n_bootstrap = 20)
  run_python(
    "fit = ts.TailDoseResponse(gates='warn', n_bootstrap=20)",
    "fit.fit(y, claims['DriverAge'], claims[['Vehicle', 'Region']])"
  )
  expect_identical(fit$treatment_name, "DriverAge")
  doses <- c(35, 50)
  suppressWarnings({
    expect_python(quantile(fit, 0.999, doses), "fit.quantile(0.999, [35, 50])")
    expect_python(predict(fit, doses, "core", confidence = 0.8),
                  "fit.band('core', [35, 50], confidence=0.8)")
    expect_python(layer_cost(fit, 1e4, 1e4, doses), "fit.predict_tail([35, 50]).layer(1e4, 1e4)")
    for (type in c("expected_shortfall", "quantile_slope")) {
      expect_python(predict(fit, doses, type), sprintf("fit.%s(0.99, [35, 50])", type))
    }
    for (type in c("shape", "core", "mean")) {
      expect_python(predict(fit, doses, type), sprintf("fit.%s([35, 50])", type))
    }
  })
})

test_that("a tail-index regression takes its threshold as an amount or a rule", {
  at <- function(threshold) {
    tail_index_regression(Amount ~ DriverAge, claims, NULL, threshold = threshold, n_draws = 10)
  }
  expect_equal(at(4000)$threshold, 4000)
  expect_s3_class(suppressWarnings(at("adaptive")), "tailstat_tail_index_regressor")
})
