"""The VAE-HMM and the VQ-VAE, which learn their own frames."""
