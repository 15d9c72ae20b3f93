"""Layers, proportional treaties and programmes: what each pays of a year's claims."""
