"""Tail dose-response."""
