"""Adaptor grammars and the noisy channel."""
