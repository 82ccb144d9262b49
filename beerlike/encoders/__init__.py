"""The `Encoder`, which turns sound into named outputs, with its networks and its cache."""
