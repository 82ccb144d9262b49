"""Whole jobs: read the input, make a plan, run it, and hand over the result."""
