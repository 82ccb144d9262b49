"""Training networks by gradient descent."""
