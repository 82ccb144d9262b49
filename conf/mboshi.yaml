# Every phone-like model on Mboshi, as the README gives them. Run recipes/mboshi/run.sh first.
data: exp/mboshi/data
score: {reference: exp/mboshi/data/phones.ctm}
seeds: [0, 1, 2]
grid: {discover.model: [hmm, shmm, hshmm, vae-hmm, vqvae]}
