"""Distributions, the tail, the verdict, input checks and resampling."""
