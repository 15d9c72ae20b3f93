# From an expected loss to a quote, and from last year's quote to this year's.

quote_treaty <- function(object, layers, ...) {
  do.call(invoke, c(list(object, "quote", tower(layers)), quote_terms(list(...))))
}

# A payment pattern is a vector named by its times, and NA is no offer.
quote_terms <- function(terms) {
  paid <- terms[["payment_pattern"]]
  if (!is.null(names(paid))) terms[["payment_pattern"]] <- as.list(paid)
  for (name in intersect(c("offered", "swing"), names(terms))) {
    terms[[name]] <- lapply(unname(as.list(terms[[name]])), function(x) if (anyNA(x)) "none" else x)
  }
  terms
}

index_clause <- function(kind, inflation, margin = NULL, payment_pattern = NULL) {
  terms <- quote_terms(list(margin = margin, payment_pattern = payment_pattern))
  do.call(invoke, c(list(NULL, "IndexClause", kind, inflation), terms))
}

compare_programmes <- function(object, programmes, ...) {
  if (inherits(programmes, "tailstat_object")) programmes <- list(programmes)
  covers <- lapply(as.list(programmes), tower)
  do.call(invoke, c(list(NULL, "compare_programmes", object, covers), quote_terms(list(...))))
}

renewal <- function(last, this) {
  job <- function(x) if (is.character(x)) path.expand(x) else x
  invoke(NULL, "renewal", job(last), job(this))
}
