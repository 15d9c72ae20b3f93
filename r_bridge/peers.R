# What r_bridge asks of R. Data and names arrive as values; only the bridge's own calls are parsed.

attempt <- function(action) {
  tryCatch(
    pack(list(value = suppressWarnings(action()))),
    error = function(error) pack(list(error = conditionMessage(error)))
  )
}

identity_of <- function(value) function() value

call_of <- function(name, arguments) function() do.call(name, arguments)

package_version_of <- function(package, library = NULL) {
  if (package == "R") return(paste(R.version$major, R.version$minor, sep = "."))
  places <- c(library, .libPaths())
  if (!nzchar(system.file(package = package, lib.loc = places))) return(NULL)
  utils::packageDescription(package, places, "Version")
}

# The index lists "object (file)" where the two names differ.
table_index <- function(package, library = NULL) {
  items <- utils::data(package = package, lib.loc = c(library, .libPaths()))$results[, "Item"]
  data.frame(name = sub(" \\(.*", "", items), file = sub(".*\\((.*)\\)$", "\\1", items))
}

read_table <- function(name, file, package, library = NULL) {
  loaded <- new.env()
  utils::data(list = file, package = package, lib.loc = c(library, .libPaths()), envir = loaded)
  loaded[[name]]
}

# `code` is a constant of r_bridge, so the call that a validation prints is the call that ran.
evaluate <- function(code, package, variables) {
  scope <- list2env(variables, parent = loadNamespace(package))
  utils::capture.output(value <- eval(str2lang(code), scope))
  value
}

peer_fit <- function(code, package, variables) {
  fit <- evaluate(code, package, variables)
  parts <- switch(package,
    evd = list(fit$estimate, fit$std.err, fit$deviance / 2),
    ismev = list(fit$mle, fit$se, fit$nllh)
  )
  stats::setNames(lapply(parts, unname), c("estimate", "std_error", "neg_loglik"))
}

# The log-likelihood at `estimate` by evd's densities, and standard errors from its curvature.
# `loc` and `scale` are design matrices, or NULL for a constant; `steps` sizes the differences.
likelihood_at <- function(estimate, steps, family, x, u, npy, loc, scale) {
  locs <- if (family == "gpd") 0 else NCOL(if (is.null(loc)) 1 else loc)
  scales <- locs + seq_len(NCOL(if (is.null(scale)) 1 else scale))
  loglik <- function(p) {
    mu <- if (is.null(loc)) p[1] else drop(loc %*% p[seq_len(locs)])
    sigma <- if (is.null(scale)) p[scales] else exp(drop(scale %*% p[scales]))
    xi <- if (family == "gumbel") 0 else p[length(p)]
    # At shape -1 the largest value sits on the end point, which evd counts as outside.
    if (xi <= -1) sigma <- sigma * (1 + 1e-12)
    if (family == "gpd") return(sum(evd::dgpd(x, u, sigma, xi, log = TRUE)[x > u]))
    if (family != "pp") return(sum(evd::dgev(x, mu, sigma, xi, log = TRUE)))
    yearly <- function(level) -log(evd::pgev(level, mu, sigma, xi))
    peaks <- x[x > u]
    sum(evd::dgev(peaks, mu, sigma, xi, log = TRUE) + yearly(peaks)) - length(x) / npy * yearly(u)
  }
  standardised <- function(z) -loglik(estimate + z * steps)
  std_error <- tryCatch(
    steps * sqrt(diag(solve(stats::optimHess(0 * steps, standardised)))),
    error = function(error) NA * steps
  )
  list(estimate = estimate, std_error = std_error, neg_loglik = -loglik(estimate))
}

# quantreg's fit, and the objective that R finds for the coefficients `ours`.
quantile_fit <- function(code, variables, ours) {
  fit <- evaluate(code, "quantreg", variables)
  objective <- function(coefficients) {
    residuals <- variables$y - drop(cbind(1, variables$X) %*% coefficients)
    sum(residuals * (variables$tau - (residuals < 0)))
  }
  table <- unname(fit$coefficients)
  list(objective = objective(table[, 1]), std_error = I(table[, 2]), ours = objective(ours))
}
