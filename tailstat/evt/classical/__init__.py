"""GPD, GEV and point-process fits, and clusters."""
