"""Conjugate and subspace parameters."""
