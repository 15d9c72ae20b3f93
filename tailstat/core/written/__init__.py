"""The grammar of currencies, numbers and dates, which cells, flags and layers share."""
