"""Exposure rating: curves, risk profiles, and the annual loss that they give."""
