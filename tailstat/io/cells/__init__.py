"""What cells mean: the layout of a table, amounts and dates."""
