"""Optimisers, the epoch loop, checkpoints and the estimation of transforms."""
