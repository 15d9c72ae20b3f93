"""Calibration by factor."""
