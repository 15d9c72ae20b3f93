"""Scoring rules for tails."""
