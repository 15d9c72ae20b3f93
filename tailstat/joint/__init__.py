"""The joint tail of two parts of a claim."""
