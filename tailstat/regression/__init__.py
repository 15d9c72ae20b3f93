"""Tail-index regression."""
