# The VAE-HMM on Mboshi.
data: ../shared/data/mboshi
seeds: [0, 1, 2]
discover: {model: vae-hmm}
score: {reference: ../shared/data/mboshi/phones.ctm}
