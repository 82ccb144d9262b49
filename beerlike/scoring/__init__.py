"""Measures of units and words against a reference."""
