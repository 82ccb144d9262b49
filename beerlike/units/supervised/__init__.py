"""The supervised phase: `train` learns phones and subspaces, and `align` uses them."""
