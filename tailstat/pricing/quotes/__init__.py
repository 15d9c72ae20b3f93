"""From an expected loss to a premium, and from last year's premium to this year's."""
