"""Recursions over graphs, on arrays alone."""
