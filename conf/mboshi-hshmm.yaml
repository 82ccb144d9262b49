# The hierarchical subspace HMM on Mboshi, with the shipped hyper-subspace.
data: ../shared/data/mboshi
seeds: [0, 1, 2]
discover: {model: hshmm}
score: {reference: ../shared/data/mboshi/phones.ctm}
