test_that("a gap is filled in its variable, not in each column made from it", {
  fit <- linear_quantile_regression(Amount ~ Vehicle * log(DriverAge), claims)
  at <- function(vehicle, age) predict(fit, data.frame(Vehicle = vehicle, DriverAge = age))
  rare <- names(which.min(table(claims$Vehicle)))
  expect_warning(unknown <- at(rare, NA), "DriverAge", class = "tailstat_warning")
  expect_identical(unknown, at(rare, sort(claims$DriverAge)[1001]))
  expect_warning(unknown <- at(NA, 30), "Vehicle", class = "tailstat_warning")
  expect_identical(unknown, at(names(which.max(table(claims$Vehicle))), 30))

  claims$Vehicle[1:100] <- NA
  gaps <- linear_quantile_regression(Amount ~ Vehicle * log(DriverAge), claims)
  expect_identical(names(coef(gaps)), c(names(coef(fit)), "Vehicle is missing"))
  expect_equal(predict(gaps, claims[99:102, ]), predict(gaps)[99:102])
})

test_that("terms that R would name alike are kept apart", {
  set.seed(1)
  table <- data.frame(
    y = claims$Amount, a = sample(c("b0", "b1"), 2000, TRUE), ab = sample(c("0", "1"), 2000, TRUE),
    kind = factor(sample(c("z", "a", "`a`"), 2000, TRUE), c("z", "a", "`a`")), Intercept = rnorm(2000)
  )
  plain <- with(table, data.frame(y, p = a == "b1", q = ab == "1", r = kind == "a",
                                  s = kind == "`a`", t = Intercept))
  same <- function(one, other) expect_equal(unname(coef(one)), unname(coef(other)), tolerance = 1e-6)
  same(fit_gpd(y ~ a + ab + kind, 3000, table), fit_gpd(y ~ p + q + r + s, 3000, plain))
  same(fit_gpd(y ~ a, 3000, table, shape = ~ab), fit_gpd(y ~ p, 3000, plain, shape = ~q))
  same(fit_gpd(y ~ Intercept, 3000, table), fit_gpd(y ~ t, 3000, plain))
  line <- linear_quantile_regression(y ~ a * ab, table)
  expect_equal(predict(line, table[1:9, ]),
               predict(linear_quantile_regression(y ~ p * q, plain), plain[1:9, ]))
})

test_that("new rows take the types of the fit, or are refused", {
  claims$Day <- as.Date("2015-01-01") + 1:2000
  fit <- fit_gpd(Amount ~ Day, 3000, data = claims)
  on <- function(day) predict(fit, data.frame(Day = day))
  expect_identical(on(as.POSIXct("2019-06-01 00:30", "Europe/Paris")), on(as.Date("2019-06-01")))
  expect_error(on("2019-06-01"), "held dates in the fit")
  assign("Day", claims$Day, globalenv())
  on.exit(rm("Day", envir = globalenv()))
  expect_error(predict(fit, few), "no column \"Day\"")
})

test_that("an integer64 is a number", {
  claims$SI <- 1e9 * claims$DriverAge
  plain <- fit_gpd(Amount ~ log(SI), 3000, data = claims)
  claims$SI <- bit64::as.integer64(claims$SI)
  fit <- fit_gpd(Amount ~ 1, 3000, data = claims, scale = ~ log(SI))
  expect_identical(coef(fit), coef(plain))
  expect_identical(predict(fit, claims[1:2, ]), predict(plain, claims[1:2, ]))
  expect_length(coef(fit_gpd(Amount ~ SI, 3000, data = claims)), 3)
})

test_that("a dose-response takes new rows", {
  fit <- tail_dose_response(Amount ~ 1, claims[1:800, ], treatment = log(DriverAge),
                            gates = "warn", n_bootstrap = 20)
  ages <- data.frame(DriverAge = c(35, 50))
  suppressWarnings({
    expect_identical(predict(fit, newdata = ages), predict(fit, log(c(35, 50))))
    expect_identical(layer_cost(fit, 1e4, 1e4, ages), layer_cost(fit, 1e4, 1e4, log(c(35, 50))))
  })
  expect_error(predict(fit, newdata = data.frame(age = 3)), "lacks the treatment")
})
