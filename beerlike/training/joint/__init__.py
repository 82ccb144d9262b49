"""Training a lexicon and its acoustic model by turns."""
