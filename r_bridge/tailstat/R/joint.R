# The joint tail of two parts of a claim.

fit_joint <- function(claims, parts = NULL, limit = NULL, ...) {
  if (inherits(parts, "formula")) parts <- all.vars(parts)
  options <- lapply(list(limit = limit, ...), function(x) {
    # A short named vector gives a value by part.
    if (!is.list(x) && length(x) <= 2 && !is.null(names(x))) x <- as.list(x)
    if (is.list(x)) listing_options(x, claims) else listing_options(list(x = x), claims)$x
  })
  do.call(invoke, c(list(NULL, "fit_joint", claims, if (!is.null(parts)) as.list(parts)), options))
}

fit_bivariate_gpd <- function(x, y, thresholds, model = "logistic", data = NULL, ...) {
  parts <- listing_options(list(x = x, y = y), data)
  invoke(NULL, "fit_bivariate_gpd", parts$x, parts$y, as_vector(unname(thresholds)), model,
         data = data, ...)
}

joint_chi <- function(object, levels = NULL, confidence = 0.9) {
  invoke(object, "chi", if (!is.null(levels)) as_vector(levels), confidence)
}

joint_probability <- function(object, first, second) {
  pairs <- Map(list, as.numeric(first), as.numeric(second))
  invoke(object, "sf", pairs)
}

joint_total <- function(object, limit = NULL) invoke(object, "total", limit)

joint_given <- function(object, part, above) invoke(object, "given", part, above)

joint_layer_cost <- function(object, layers, expenses, limit = NULL, confidence = 0.9) {
  found <- invoke(object, "interval", "layer_cost", tower(layers), expenses, limit,
                  confidence = confidence)
  data.frame(cost = found[[1]], cost_lower = found[[2]], cost_upper = found[[3]])
}

simulate_loss_and_alae <- function(n = 1500, dependence = "gumbel", limits = Inf,
                                   random_state = 0) {
  invoke(NULL, "datasets.simulate_loss_and_alae", n, dependence, as_vector(limits), random_state)
}
