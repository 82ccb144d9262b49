"""Emissions, phone loops and mixtures."""
