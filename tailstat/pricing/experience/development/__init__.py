"""Claim histories: IBNER and IBNR estimated from each claim's valuations."""
