listing <- data.frame(Year = 2016:2025, Loss = 1e6 * ((37 * 1:200) %% 201 / 201)^-0.5)

test_that("a listing gives Python's prices, with inputs named by year", {
  size <- stats::setNames(1.03^(0:10), 2016:2026)
  book <- fit_listing(listing, ~Loss, ~Year, 2026, reporting_threshold = 1e6, index = 0.02,
                      exposure = size, reported = c("2025" = 0.9))
  run_python(
    "n = np.arange(1, 201)",
    "listing = {'Year': 2016 + (n - 1) % 10, 'Loss': 1e6 * (37 * n % 201 / 201) ** -0.5}",
    "size = {2016 + k: 1.03**k for k in range(11)}",
    "book = ts.fit_listing(listing, 'Loss', 'Year', 2026, reporting_threshold=1e6, index=0.02,",
    "                      exposure=size, reported={2025: 0.9})",
    "layers = [ts.Layer(3e6, 2e6, reinstatements=[1.0]), ts.Layer(5e6, 5e6, reinstatements=[])]"
  )
  layers <- list("3m xs 2m, 1@100%", treaty_layer(5e6, 5e6, reinstatements = numeric()))
  expect_python(price_treaty(book, layers)$premium, "book.price(layers)['premium']", 1e-6)
  expect_python(quantile(net_loss(book, layers), 0.995),
                "book.annual_loss().net(layers).quantile(0.995)", 1e-6)
  year <- annual_loss(book)
  expect_python(quantile(year, 0.995, predictive = TRUE),
                "book.annual_loss().quantile(0.995, predictive=True)", 1e-6)
  expect_equal(mean(ceded_loss(year, layers)), sum(price_treaty(year, layers)$expected_loss),
               tolerance = 1e-3)
  expect_identical(nrow(as_if(book)), 200L)
  expect_output(print(treaty_layer("3m xs 2m")), "3m xs 2m")
  expect_error(price_treaty(fit_tail(claims$Amount), "3m xs 2m"), "has no `price`")
})

test_that("a book of policies is balanced and rated, with its exposure read from new rows", {
  set.seed(1)
  policies <- transform(claims, Years = runif(2000, 0.2, 1))
  policies$Amount <- policies$Amount * (runif(2000) < 0.6 * policies$Years)
  model <- quantile_tail_regression(Amount ~ DriverAge, policies, exposure = Years,
                                    n_estimators = 10, n_folds = 2, gates = "warn")
  suppressWarnings({
    expect_identical(balance(model, policies), balance(model))
    cost <- layer_cost(predict_tail(model, policies[1:50, ], exposure = Years), 2000, 3000)
    year <- annual_loss(model, newdata = policies[1:50, ], exposure = Years)
    expect_equal(price_treaty(year, "3000 xs 2000")$expected_loss, sum(cost), tolerance = 0.01)
  })
})

test_that("a fit from a data frame is audited, and what the reader settled stays settled", {
  run <- data.frame(ClaimNo = paste0("C", 1:600), Paid = claims$Amount[1:600])
  twice <- rbind(run, run)
  expect_false(audit_claims(twice, ~Paid)$passed)
  expect_match(verdict(fit_tail(Paid ~ 1, twice))$reasons, "duplicate", all = FALSE)
  once <- suppressMessages(read_claims(twice, ~Paid, drop = "duplicates"))
  expect_identical(coef(fit_tail(Paid ~ 1, once)), coef(fit_tail(run$Paid)))
  accepted <- read_claims(twice, ~Paid, accept = "duplicates")
  expect_false(any(grepl("duplicate", verdict(fit_tail(Paid ~ 1, accepted))$reasons)))
})

test_that("regressions and the dose-response audit their data frame too", {
  run <- data.frame(ClaimNo = paste0("C", 1:600), Paid = claims$Amount[1:600], Age = 1:600 %% 50)
  twice <- rbind(run, run)
  doubted <- function(fit) any(grepl("duplicate", verdict(fit)$reasons))
  expect_true(doubted(suppressWarnings(tail_index_regression(Paid ~ Age, twice, prior = NULL))))
  expect_true(doubted(tail_dose_response(Paid ~ 1, twice, Age)))
  expect_false(doubted(tail_dose_response(Paid ~ 1, twice, Age, accept = "duplicates")))
  expect_warning(linear_quantile_regression(Paid ~ Age, twice), "duplicate")
})
