"""Whole jobs, their settings and the result folder."""
