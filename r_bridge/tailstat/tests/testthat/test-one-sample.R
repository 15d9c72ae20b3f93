test_that("a fitted tail gives Python's numbers", {
  fit <- fit_tail(Amount ~ 1, claims)
  run_python("fit = ts.fit_tail(y)")
  expect_python(coef(fit), "[fit.scale, fit.shape]")
  expect_python(confint(fit, "shape"), "fit.summary(0.95).loc['shape', ['lower', 'upper']]")
  expect_python(AIC(fit), "4 - 2 * fit.loglik")
  expect_python(quantile(fit, c(0.99, 0.999)), "fit.quantile([0.99, 0.999])")
  expect_python(expected_shortfall(fit, 0.995), "fit.expected_shortfall(0.995)")
  expect_python(exceedance_probability(fit, 1e5), "fit.sf(1e5)")
  expect_python(layer_cost(fit, 5e4, 1e5), "fit.layer(5e4, 1e5)")
  expect_python(mean(fit), "fit.mean()")
  expect_python(simulate(fit, 3, seed = 1), "fit.sample(3, 1)")
  expect_python(risk_table(fit, 0.99, 0.8), "fit.risk_table([0.99], 0.8)")
  expect_python(return_levels(fit, 200, rate = 350),
                "[200, *fit.interval('return_level', 200, 350)]")
  expect_python(price_layers(fit, c(2e4, 5e4), rate = 9),
                "ts.price_layers(fit, [2e4, 5e4], rate=9)")
  expect_python(increased_limit_factors(fit, c(2e4, 5e4)),
                "ts.increased_limit_factors(fit, [2e4, 5e4])")

  expect_named(quantile(fit, c(0.99, 0.999)), c("99%", "99.9%"))
  expect_identical(class(risk_table(fit)), "data.frame")
  expect_true(verdict(fit)$supported)
  expect_identical(fit[["n"]], 2000L)
  expect_null(fit$no_such_thing)
  expect_output(print(fit), "2,000 losses")
})

test_that("limits and deductibles are looked up in the data, then in the caller", {
  limit <- 15000
  kept <- transform(claims[claims$Amount > 500, ], Paid = pmin(Amount, limit))
  fit <- fit_tail("Paid", 4000, data = kept, censored = Paid >= limit, truncation = 500)
  run_python("z = y[y > 500].clip(upper=15000)")
  expect_python(fit$shape, "ts.fit_tail(z, 4000, censored=z >= 15000, truncation=500).shape")
})

test_that("thresholds, segments, indices and scores give Python's numbers", {
  y <- claims$Amount
  expect_python(select_threshold(y, "composite")$threshold,
                "ts.select_threshold(y, 'composite').threshold")
  expect_python(coef(tail_index(y, 50, "moment")), "ts.tail_index(y, 50, 'moment').shape")
  expect_python(tail_score(y, 0.4, 100, "crps"), "ts.tail_score(y, 0.4, 100, 'crps')")
  ranking <- rank_tails(y, c(light = 0.1, near = 0.4, heavy = 2))
  expect_identical(ranking$best, 0.4)
  expect_python(ranking$table$score, "ts.rank_tails(y, [0.1, 0.4, 2]).table['score']")
  expect_python(summary(fit_segments(Amount ~ Region, claims))$shape,
                "ts.fit_segments(y, claims['Region']).summary()['shape']")
})

test_that("clusters are counted from 1, and dates stay dates", {
  y <- claims$Amount
  clusters <- decluster(y, 8000, run = 5)
  expect_python(clusters$maxima, "ts.decluster(y, 8000, 5).maxima")
  expect_identical(y[clusters$peaks], clusters$maxima)
  expect_identical(summary(clusters)$peak, clusters$peaks)
  expect_python(extremal_index(y, 8000), "ts.extremal_index(y, 8000)")

  day <- as.Date("2020-01-01") + seq_along(y)
  dated <- decluster(y, 8000, as.difftime(5, units = "days"), times = day)
  expect_identical(summary(dated)$peak, day[clusters$peaks])
  expect_equal(block_maxima(y, day, min_coverage = 0), c(tapply(y, format(day, "%Y"), max)))
})

test_that("a refusal is NA with a warning, and bad input is an error of its own class", {
  capped <- fit_tail(pmin(claims$Amount, quantile(claims$Amount, 0.98)))
  expect_false(verdict(capped)$supported)
  expect_warning(far <- quantile(capped, 0.9999), "gates", class = "tailstat_warning")
  expect_identical(unname(far), NA_real_)

  expect_error(fit_tail(c(1:100, NA)), "position 101", class = "tailstat_input_error")
  expect_identical(fit_tail(c(claims$Amount, NA), 5000, missing = "drop")$n_dropped, 1L)
  expect_error(quantile(capped, 95), "pass 0.95", class = "tailstat_input_error")
  expect_error(fit_tail(factor(claims$Amount)), "must be numbers", class = "tailstat_input_error")
  expect_error(fit_tail(claims$Amount, treshold = 1), "treshold", class = "tailstat_error")
  expect_error(fit_tail(Amount ~ Vehicle, data = claims), "no covariates")
  expect_error(fit_tail("Amont", data = claims), "no column")
})

test_that("whole doubles are integers, and other doubles are refused by name", {
  expect_identical(tail_index(claims$Amount, k = 50, random_state = 1)$k, 50L)
  expect_error(tail_index(claims$Amount, k = 50.5), "^k must be a whole number")
})
