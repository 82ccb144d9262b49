"""The compiled back end for CPUs."""
