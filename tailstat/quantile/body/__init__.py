"""Each row's distribution as far as the data reach."""
