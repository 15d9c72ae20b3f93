"""The draws behind the intervals."""
