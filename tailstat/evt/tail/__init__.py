"""The tail of one sample, or of each segment."""
