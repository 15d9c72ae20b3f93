profile <- data.frame(SI = c(1, 3, 8, 20), Premium = c(10, 6, 3, 1))

test_that("curves and a profile have their reference values", {
  expect_equal(curve_at(swiss_re_curve(3), c(0.1, 0.5)), c(0.405560, 0.776881), tolerance = 1e-5)
  expect_equal(curve_at(table_curve(c(0.2, 1), c(0.6, 1)), 0.2), 0.6)
  expect_equal(curve_at(mbbefd_curve(2, 1), 0.3), 0.3)
  view <- exposure_rate(profile, swiss_re_curve(3), ~SI, ~Premium, loss_ratio = 0.6)
  expect_equal(price_treaty(view, "3 xs 2")$expected_loss, 1.049443, tolerance = 1e-5)
  expect_equal(sum(by_band(view, "3 xs 2")[["3 xs 2"]]), 1.049443, tolerance = 1e-5)
  expect_equal(mean(net_loss(view, "3 xs 2")), 12 - 1.049443, tolerance = 1e-4)
  limits <- data.frame(P = c(1, 2, 5), E = c(5, 3, 2))
  curves <- list(power_curve(0.2), mixed_exponential_curve(c(0.05, 0.5, 5), c(0.8, 0.17, 0.03)))
  costs <- vapply(curves, function(curve) {
    price_treaty(exposure_rate(limits, curve, limit = ~P, expected_loss = ~E), "4 xs 1")$expected_loss
  }, 1)
  expect_equal(costs, c(1.190285, 1.278811), tolerance = 1e-5)
  expect_error(exposure_rate(profile, "Y3", loss_ratio = 60), "write 60%", class = "tailstat_input_error")
})

test_that("bands may be two columns, the labels of cut(), or a file", {
  bands <- data.frame(Low = c(0, 1e6, 3e6), High = c(1e6, 3e6, 8e6), Premium = c(9e6, 6e6, 3e6))
  bands$Cut <- cut(bands$High, c(0, bands$High))
  file <- tempfile(fileext = ".csv")
  utils::write.csv(bands, file, row.names = FALSE)
  cost <- function(...) price_treaty(exposure_rate(..., loss_ratio = 0.6), "3m xs 2m")$expected_loss
  expect_equal(cost(bands, "Y3", ~Cut), cost(bands, "Y3", c("Low", "High")))
  expect_equal(cost(file, "Y3", c("Low", "High")), cost(bands, "Y3", ~Cut))
})

test_that("a blend is compared with its views, and survives saving", {
  listing <- data.frame(Year = 2016:2025, Loss = pmin(0.5 * ((37 * 1:60) %% 61 / 61)^-0.7, 20))
  book <- fit_listing(listing, ~Loss, ~Year, reporting_threshold = 0.5)
  both <- blend(book, exposure_rate(profile, "Y3", loss_ratio = 0.6), weight = 0.25)
  found <- compare_views(both, c("1 xs 1", "3 xs 2"))
  expect_equal(found$blend, 0.25 * found$experience + 0.75 * found$exposure, tolerance = 1e-4)
  again <- unserialize(serialize(both, NULL))
  expect_equal(price_treaty(again, "3 xs 2")$expected_loss, found$blend[2])
})

test_that("a curve is fitted to a data frame", {
  risks <- data.frame(SI = 1e6 * (1 + 1:200 %% 7))
  risks$Loss <- risks$SI * unlist(swiss_re_curve(3)$passed_by(I((1:200 * 37) %% 201 / 201)))
  fit <- fit_mbbefd(~Loss, ~SI, risks)
  expect_equal(fit$c, 3, tolerance = 0.05)
  expect_identical(sum(summary(fit)$losses), 200L)
})
