"""Quantile regression into the far tail."""
