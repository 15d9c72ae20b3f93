"""What only models saved by earlier releases use. No fit makes any of it."""
