"""Extreme value fits of one sample, thresholds, tail indices and declustering."""
