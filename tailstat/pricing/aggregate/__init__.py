"""The annual aggregate loss: severity, frequency, the transform and year loss tables."""
