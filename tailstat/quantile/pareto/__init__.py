"""Each row's distribution beyond its threshold."""
