"""Exponential families in natural form."""
