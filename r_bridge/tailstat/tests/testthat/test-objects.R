test_that("every kind of missing value crosses in both directions", {
  table <- data.frame(
    whole = c(1L, NA), flag = c(NA, TRUE), text = c("NA", NA), amount = c(NA, 0.1),
    kind = factor(c(NA, "caf\u00e9")), day = as.Date(c("2020-02-29", NA))
  )
  main <- reticulate::import_main(convert = FALSE)
  main$table <- as_python(table)
  expect_python(is.na(table), "table.isna()")
  expect_equal(from_python(main$table), table)

  run_python("made = pd.DataFrame({'n': pd.array([1, None]), 's': [None, 'NA'], 'e': ['', '']})")
  expect_identical(from_python(main$made), data.frame(n = c(1L, NA), s = c(NA, "NA"), e = ""))
  expect_identical(from_python(as_python(c(2000000000L, 2000000000L))$sum()), 4e9)
})

test_that("fits survive saveRDS and a new R process", {
  fits <- list(
    tail = fit_tail(claims$Amount),
    gpd = fit_gpd(Amount ~ poly(DriverAge, 2), 3000, data = claims),
    line = linear_quantile_regression(Amount ~ Vehicle + log(DriverAge), claims),
    model = quantile_tail_regression(Amount ~ ., claims, n_estimators = 20)
  )
  answers <- quote(list(
    risk_table(fits$tail), predict(fits$gpd, few), predict(fits$line, few),
    risk_table(fits$model, newdata = few)
  ))
  there <- tempfile()
  back <- tempfile()
  saveRDS(list(fits = fits, few = few), there)
  said <- in_new_process(bquote(saveRDS(with(readRDS(.(there)), .(answers)), .(back))))
  expect_identical(said, character())
  expect_identical(readRDS(back), eval(answers))
})

test_that("a saved model is the file that Python reads", {
  file <- tempfile()
  save_model(fit_tail(claims$Amount, 5000), file)
  expect_python(quantile(load_model(file), 0.999), sprintf("ts.load(r'%s').quantile(0.999)", file))
  expect_python(load_model(file)$shape, "ts.fit_tail(y, 5000).shape")
})

test_that("a plot reaches R's device, or a file", {
  fit <- tail_index(claims$Amount, 100)
  page <- tempfile(fileext = ".pdf")
  pdf(page)
  margins <- par("mar")
  plot(fit, dpi = 40)
  expect_identical(par("mar"), margins)
  dev.off()
  expect_match(readLines(page, warn = FALSE, skipNul = TRUE), "/Width 280", all = FALSE,
               useBytes = TRUE)
  drawing <- tempfile(fileext = ".svg")
  plot(fit, file = drawing)
  expect_match(readLines(drawing), "<svg", all = FALSE)
})

test_that("a report is written once, and returns its tables", {
  file <- tempfile(fileext = ".json")
  tables <- tail_report(claims, ~Amount, file, levels = 0.999, layers = cbind(2e4, 3e4))
  expect_python(tables$risk_table$quantile, "ts.fit_tail(y).quantile(0.999)")
  expect_python(tables$layers$expected_cost, "ts.fit_tail(y).layer(2e4, 3e4)")
  expect_error(tail_report(claims, "Amount", file), "overwrite", class = "tailstat_input_error")
})

test_that("any other function is within reach, and its notes are messages", {
  file <- tempfile(fileext = ".csv")
  writeLines(c("Claim,Amount", "a,1.5", "b,2", "c,3", "Total,6.5"), file)
  expect_message(table <- tailstat_call("read_table", file), "[Tt]otal")
  expect_identical(table$Amount, c(1.5, 2, 3))
})

test_that("without its Python the package says what to do", {
  ask <- quote(
    cat(tailstat_available(), tryCatch(fit_tail(1), tailstat_setup_error = conditionMessage))
  )
  expect_match(in_new_process(ask, "RETICULATE_PYTHON=/no/python"), "^FALSE .*setup_tailstat\\(\\)")
  expect_error(setup_tailstat("tailstat-by-name"), "not a checkout", class = "tailstat_setup_error")
  expect_error(setup_tailstat(python = "/no/python"), "restart R", class = "tailstat_setup_error")
})
