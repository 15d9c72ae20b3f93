"""Real claims data and simulators."""
