# The Bayesian phone loop on Mboshi.
data: ../shared/data/mboshi
seeds: [0, 1, 2]
discover: {model: hmm}
score: {reference: ../shared/data/mboshi/phones.ctm}
