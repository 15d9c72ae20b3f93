"""The blend of a listing's experience with an exposure view."""
