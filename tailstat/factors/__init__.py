"""A book factor by factor, on top of any model that gives each row a tail."""
