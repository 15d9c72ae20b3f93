# Claim histories: what fit_listing(development = "triangle") found, and a simulator.

development_factors <- function(object) development_of(object)$factors

development_triangle <- function(object, of = c("incurred", "counts", "link_ratios", "paid")) {
  table <- invoke(development_of(object), "triangle", match.arg(of))
  triangle <- as.matrix(table[-1])
  dimnames(triangle) <- list(year = table$year, age = names(table)[-1])
  triangle
}

payment_pattern <- function(object) {
  payments <- development_of(object)$payments
  if (is.null(payments)) stop("a payment pattern needs paid amounts. Fit with `paid`.", call. = FALSE)
  stats::setNames(payments$share, payments$years)
}

simulate_histories <- function(n = 150, years = 12, random_state = 0) {
  invoke(NULL, "datasets.simulate_histories", n, years, random_state)[[1]]
}

development_of <- function(object) {
  found <- if (inherits(object, "tailstat_listing_fit")) object$development
  if (is.null(found)) {
    stop("this needs the result of fit_listing(development = \"triangle\").", call. = FALSE)
  }
  found
}
