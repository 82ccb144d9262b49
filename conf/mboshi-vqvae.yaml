# The constrained VQ-VAE on Mboshi. For the plain one, add vqvae: {duration_penalty: 0} to discover.
data: ../shared/data/mboshi
seeds: [0, 1, 2]
discover: {model: vqvae}
score: {reference: ../shared/data/mboshi/phones.ctm}
