test_that("claim histories give Python's price, triangles and payment pattern", {
  history <- simulate_histories(random_state = 1)
  book <- fit_listing(history, ~Incurred, "Loss Date", 2027, period = c(2014, 2025),
                      reporting_threshold = 5e5, index = 0.04,
                      exposure = stats::setNames(1.03^(0:13), 2014:2027), claim_id = ~Claim,
                      valued = ~Valued, open_claims = ~Status, paid = ~Paid,
                      development = "triangle", development_factors = c("2025" = 1.5))
  run_python(
    "history, known, _ = ts.datasets.simulate_histories(random_state=1)",
    "book = ts.fit_listing(history, **known, development_factors={2025: 1.5})"
  )
  expect_python(price_treaty(book, "3m xs 2m")$expected_loss,
                "book.price('3m xs 2m')['expected_loss']", 1e-6)
  expect_identical(development_factors(book)$ibner_factor[12], 1.5)
  last <- subset(history, format(Valued, "%Y") == "2025" & format(`Loss Date`, "%Y") == "2020")
  expect_equal(development_triangle(book)["2020", "72"], sum(last$Incurred[last$Incurred > 5e5]))
  expect_equal(sum(payment_pattern(book)), 1)
  expect_error(development_factors(fit_tail(claims$Amount)), "triangle")
})
