"""Fitting the features to each speaker."""
