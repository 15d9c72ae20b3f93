"""The checks of a fit, and its balance against the book."""
