"""Several lines of business joined by a copula: their total, and its allocation."""
