# Every way of calling gives what a direct call gives, whatever the global environment holds.

rows <- transform(claims, Paid = pmin(Amount, 30000), Day = as.Date("2015-01-01") + 1:2000,
                  Years = rep(c(0.5, 1), 1000))
fit <- fit_tail(claims$Amount)
gpd <- fit_gpd(Amount ~ DriverAge, 3000, data = claims)
file <- tempfile()
save_model(fit, file)
capped <- rows$Paid >= 30000
deductibles <- pmin(rows$Paid / 2, 500)
run <- data.frame(Claim = c("A1", "A1", "B2"), Paid = c(100, 50, 70))
listing <- data.frame(Year = 2016:2025, Loss = ((37 * 1:200) %% 201 / 201)^-0.5)
book <- fit_listing(listing, "Loss", "Year", reporting_threshold = 1)
year <- annual_loss(book)
risks <- quantile_tail_regression(Amount ~ DriverAge, rows[1:600, ], n_estimators = 5, n_folds = 2)
curve <- tail_dose_response(Amount ~ 1, rows[1:600, ], treatment = DriverAge, n_bootstrap = 20)
profile <- data.frame(SI = c(1, 3, 8, 20), Premium = c(10, 6, 3, 1))
view <- exposure_rate(profile, "Y3", ~SI, ~Premium, loss_ratio = 0.6)
both <- suppressWarnings(blend(book, view, weight = 0.5))
developed <- suppressWarnings(fit_listing(
  simulate_histories(), ~Incurred, "Loss Date", 2027, reporting_threshold = 5e5, index = 0.04,
  claim_id = ~Claim, valued = ~Valued, open_claims = ~Status, paid = ~Paid, development = "triangle"
))
plain_year <- annual_loss(as_severity("pareto", b = 3), 4)
years <- simulate_years(plain_year, 50, seed = 1)
severities <- fit_severity(rows$Amount[1:300], families = c("lognormal", "pareto"))
parts <- simulate_loss_and_alae(600)
joint <- fit_joint(parts, c("Loss", "ALAE"))
lines <- list(a = plain_year, b = annual_loss(as_severity("lognorm", s = 0.5), 2))
group <- portfolio(lines, 0)
utils::write.csv(transform(listing, Claim = paste0("C", 1:200)), table <- tempfile(fileext = ".csv"),
                 row.names = FALSE)
writeLines(c(sprintf('data = "%s"', basename(table)), 'loss = "Loss"', 'date = "Year"',
             'layers = ["3 xs 2"]'), job <- tempfile(fileext = ".toml"))

calls <- list(
  fit_tail = list(rows$Paid, threshold = 4000, censored = capped, truncation = deductibles),
  select_threshold = list(rows$Paid, censored = capped, truncation = deductibles),
  fit_segments = list(Paid ~ Vehicle, data = rows, limit = 30000, threshold = 3000),
  tail_index = list(rows$Paid, k = 100, method = "censored_hill", censored = capped),
  rank_tails = list(rows$Amount, candidates = c(0.2, 0.4), groups = rows$Years),
  tail_score = list(rows$Paid, candidate = 0.4, k = 100, censored = capped),
  fit_gpd = list(rows$Paid, threshold = 5000, weights = rows$Years, censored = capped,
                 truncation = deductibles, subset = rows$DriverAge > 25),
  fit_gev = list(rows$Amount[1:60], weights = rows$Years[1:60]),
  fit_r_largest = list(matrix(rows$Amount, 50), r = 3),
  fit_point_process = list(rows$Amount, threshold = 8000, times = rows$Day),
  decluster = list(rows$Amount, threshold = 8000, run = as.difftime(5, units = "days"),
                   times = rows$Day),
  extremal_index = list(rows$Amount, threshold = 8000, times = rows$Day),
  block_maxima = list(rows$Amount[1:1825], times = rows$Day[1:1825]),
  linear_quantile_regression = list(Amount ~ DriverAge, data = rows, weights = rows$Years),
  quantile_boosting = list(Amount ~ DriverAge, data = rows, groups = 1:2000 %/% 2,
                           n_estimators = 5, n_folds = 2),
  quantile_tail_regression = list(Amount ~ DriverAge, data = rows[1:600, ], n_estimators = 5,
                                  weights = rows$Years[1:600], n_folds = 2),
  tail_index_regression = list(Paid ~ DriverAge, data = rows, prior = NULL, censored = capped),
  tail_dose_response = list(Amount ~ 1, data = rows, treatment = "DriverAge", subset = 1:600,
                            n_bootstrap = 20),
  predict_tail = list(gpd, newdata = few),
  risk_table = list(fit, levels = 0.99, confidence = 0.8),
  expected_shortfall = list(gpd, level = 0.999, newdata = few),
  exceedance_probability = list(fit, amount = 1e5),
  return_levels = list(fit, periods = 200, claims_per_year = 350),
  verdict = list(fit),
  layer_cost = list(fit, attachment = 2e4, limit = 1e4),
  price_layers = list(fit, attachments = 2e4, limits = 1e4, rate = 9),
  increased_limit_factors = list(fit, limits = c(2e4, 5e4)),
  tail_report = list(rows[1:500, ], loss = "Amount", file = tempfile(fileext = ".json"),
                     overwrite = TRUE),
  save_model = list(fit, file = file),
  load_model = list(file),
  simulate_portfolio = list(20, random_state = 2),
  tailstat_call = list("quantile.pinball_loss", c(1, 9), c(2, 2), level = 0.9),
  read_claims = list(run, loss = "Paid", claim_id = "Claim", combine = "sum"),
  audit_claims = list(run, loss = "Paid"),
  predict_table = list(gpd, newdata = few, levels = 0.999),
  fit_listing = list(listing, loss = "Loss", date = "Year", reporting_threshold = 1,
                     reported = c("2025" = 0.9)),
  price_report = list(listing[listing$Year > 2021, ], loss = "Loss", date = "Year",
                      layers = "3 xs 2", file = tempfile(fileext = ".json"), overwrite = TRUE),
  treaty_layer = list(3, attachment = 2, reinstatements = 1),
  annual_loss = list(fit, claims_per_year = 5, limit = 1e5),
  price_treaty = list(book, layers = "3 xs 2"),
  ceded_loss = list(year, layers = "3 xs 2"),
  net_loss = list(year, layers = "3 xs 2"),
  return_periods = list(year, periods = 20),
  as_if = list(book),
  by_year = list(book, layers = "3 xs 2"),
  by_layer = list(book, layers = "3 xs 2"),
  backtest = list(book, layers = "3 xs 2", window = 8),
  balance = list(risks, newdata = rows[601:900, ], layers = cbind(3000, 5000)),
  dose_contrast = list(curve, doses = 50, reference = 35, type = "core"),
  swiss_re_curve = list(3),
  mbbefd_curve = list(2, g = 10),
  power_curve = list(0.2, base = 5),
  mixed_exponential_curve = list(c(1, 5), weights = c(0.8, 0.2)),
  table_curve = list(c(0.2, 1), values = c(0.6, 1)),
  curve_at = list(swiss_re_curve(3), amount = 0.5),
  fit_mbbefd = list(pmin(listing$Loss, 10), sum_insured = rep(10, 200)),
  exposure_rate = list(profile, curve = "Y3", sum_insured = "SI", loss_ratio = 0.6),
  by_band = list(view, layers = "3 xs 2"),
  blend = list(book, view = view, weight = 0.5),
  compare_views = list(both, layers = "3 xs 2"),
  development_factors = list(developed),
  development_triangle = list(developed, of = "counts"),
  payment_pattern = list(developed),
  simulate_histories = list(20, years = 5),
  relativities = list(risks, newdata = rows[601:700, ], layer = "5k xs 3k"),
  capping_points = list(risks, newdata = rows[601:700, ], caps = 5000),
  quote_treaty = list(plain_year, layers = "3 xs 2", brokerage = 0.1),
  index_clause = list("full", inflation = 0.04),
  compare_programmes = list(plain_year, programmes = list(low = "3 xs 2")),
  renewal = list(job, this = job),
  programme = list("quota share 30%", "3 xs 2"),
  quota_share = list(0.3),
  surplus = list(5, lines = 9),
  as_severity = list("pareto", b = 2),
  simulate_years = list(plain_year, n_years = 20, seed = 1),
  year_loss_table = list(listing, year = ~Year, loss = "Loss", n_years = 10),
  write_years = list(years, file = tempfile(fileext = ".csv"), overwrite = TRUE),
  year_report = list(plain_year, layers = "3 xs 2", file = tempfile(fileext = ".json"),
                     overwrite = TRUE),
  fit_severity = list(rows$Paid[1:300], censored = capped[1:300], families = "lognormal"),
  fit_severity_bands = list(c(0, 1, 2, 5, 10, Inf), counts = c(50, 25, 17, 5, 3),
                            families = "lognormal"),
  severity_of = list(severities, name = "lognormal"),
  compare_severities = list(severities, levels = 0.99),
  fit_joint = list(parts, parts = c("Loss", "ALAE")),
  fit_bivariate_gpd = list(parts$Loss, y = parts$ALAE, thresholds = c(5e4, 2e4)),
  joint_chi = list(joint, levels = 0.9),
  joint_probability = list(joint, first = 2e5, second = 5e4),
  joint_total = list(joint, limit = 1e6),
  joint_given = list(joint, part = "Loss", above = 2e5),
  joint_layer_cost = list(joint, layers = "500k xs 500k", expenses = "included", limit = 1e6),
  simulate_loss_and_alae = list(20, dependence = "t"),
  portfolio = list(lines, correlation = 0.25),
  net_portfolio = list(group, programmes = list(a = "quota share 30%")),
  allocate = list(group, level = 0.99),
  diversification = list(group, level = 0.99),
  dependence = list(group, level = 0.99),
  simulate_lines = list(group, n_years = 20, seed = 1),
  portfolio_report = list(group, file = tempfile(fileext = ".json"), overwrite = TRUE),
  from_python = list(as_python(1:3))
)
# These take no argument, or give what cannot be compared; the loaders share one body.
others <- c("setup_tailstat", "tailstat_available", "as_python",
            grep("^load_(?!model)", getNamespaceExports("tailstat"), value = TRUE, perl = TRUE))

test_that("every exported function is tried", {
  expect_setequal(c(names(calls), others), getNamespaceExports("tailstat"))
})

for (name in names(calls)) test_that(paste(name, "gives the same result however it is called"), {
  f <- getExportedValue("tailstat", name)
  values <- calls[[name]]
  # Each value sits in a local variable named after its argument, as does a global decoy.
  labels <- rlang::names2(values)
  variables <- ifelse(nzchar(labels), labels, paste0("unnamed", seq_along(values)))
  local_values <- list2env(stats::setNames(values, variables))
  decoys <- union(variables, setdiff(names(formals(f)), "..."))
  for (decoy in decoys) assign(decoy, 2500, globalenv())
  on.exit(rm(list = decoys, envir = globalenv()))
  symbols <- stats::setNames(lapply(variables, as.name), labels)

  passes_on <- function(...) f(...)
  twice <- function(...) passes_on(...)
  outcome <- function(call) {
    value <- suppressMessages(suppressWarnings(eval(call, local_values)))
    if (inherits(value, "tailstat_object")) .subset2(value, "saved") else value
  }
  direct <- outcome(as.call(c(f, symbols)))
  expect_false(is.null(direct))
  expect_true(identical(outcome(as.call(c(twice, symbols))), direct), label = "a wrapper")
  expect_true(identical(outcome(as.call(list(do.call, f, values))), direct), label = "do.call")
  looped <- as.call(c(lapply, call("list", symbols[[1]]), f, symbols[-1]))
  expect_true(identical(outcome(call("[[", looped, 1)), direct), label = "lapply")
})

test_that("a threshold passed through lapply, by or tapply is the caller's", {
  assign("u", 2500, globalenv())
  on.exit(rm("u", envir = globalenv()))
  at <- function(u) c(
    lapply(list(rows$Amount), fit_gpd, threshold = u)[[1]]$threshold,
    tapply(rows$Amount, rows$Years, fit_gpd, threshold = u)[[1]]$threshold,
    by(rows, rows$Years, fit_gpd, values = Amount ~ 1, threshold = u)[[1]]$threshold,
    Map(fit_gpd, list(rows$Amount), u)[[1]]$threshold
  )
  expect_identical(at(5000), rep(5000, 4))
})

test_that("subset, the data in second place and update work as in lm", {
  old <- fit_gpd(Paid ~ Vehicle, 3000, rows[rows$DriverAge > 40, ], censored = Paid >= 30000)
  expect_identical(coef(fit_gpd(Paid ~ Vehicle, rows, 3000, censored = Paid >= 30000,
                                subset = DriverAge > 40)), coef(old))
  everyone <- fit_gpd(Paid ~ 1, 4000, rows, censored = Paid >= 30000)
  changed <- update(everyone, . ~ Vehicle, threshold = 3000, data = rows[rows$DriverAge > 40, ])
  expect_identical(coef(changed), coef(old))
  expect_identical(deparse(formula(changed)), "Paid ~ Vehicle")
  expect_identical(update(fit, subset = 1:1000)$n, 1000L)
  expect_identical(tail_index(Amount ~ 1, rows, k = NULL)$shape, tail_index(rows$Amount)$shape)

  kinds <- unique(rows$Vehicle)
  line <- linear_quantile_regression(Amount ~ Vehicle * DriverAge, rows, subset = Vehicle != kinds[1])
  expect_length(coef(line), 2 * (length(kinds) - 1))
  expect_error(fit_tail(rows$Amount, subset = c(TRUE, FALSE)), "for each row")
  expect_error(fit_gpd(rows$Amount), "\"threshold\" is missing")
})

test_that("another package's word for an argument is answered with ours", {
  expect_error(linear_quantile_regression(Amount ~ DriverAge, rows, tau = 0.9), "Use `level`",
               class = "tailstat_input_error")
  expect_error(fit_tail(rows$Amount, na.rm = TRUE), "missing = \"drop\"")
  expect_error(plot(fit, col = "red", file = tempfile()), "no argument `col`")
  drawing <- tempfile(fileext = ".svg")
  plot(fit, main = "Motor $1 to $2", file = drawing)
  expect_match(readLines(drawing), "Motor $1 to $2", all = FALSE, fixed = TRUE)
})

test_that("R's usual questions of a model are answered", {
  plain <- fit_gpd(Amount ~ 1, 3000, data = claims)
  larger <- update(gpd, . ~ . + Vehicle)
  expect_equal(anova(plain, gpd, larger)$statistic,
               -diff(c(deviance(plain), deviance(gpd), deviance(larger))))
  above <- which(claims$Amount > 3000)
  by_formula <- log1p(plain$shape * (claims$Amount[above] - 3000) / plain$scale) / plain$shape
  expect_equal(residuals(plain), stats::setNames(by_formula, above))
  expect_equal(mean(residuals(fit)), 1, tolerance = 1e-3)
  expect_equal(sqrt(diag(vcov(fit_tail(claims$Amount, 3000)))), sqrt(diag(vcov(plain))),
               tolerance = 0.2)
  hill <- tail_index(claims$Amount, k = 400)
  expect_equal(c(confint(hill)), hill$shape * (1 + qnorm(c(0.025, 0.975)) / 20), tolerance = 0.02)
  expect_error(formula(fit), "not fitted from a formula")
})
