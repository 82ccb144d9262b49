# The subspace HMM on Mboshi, with the shipped subspace.
data: ../shared/data/mboshi
seeds: [0, 1, 2]
discover: {model: shmm}
score: {reference: ../shared/data/mboshi/phones.ctm}
