"""The fitted quantile tail model, and the order of the steps that fit it."""
