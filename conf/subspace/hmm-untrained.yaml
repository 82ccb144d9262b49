# Scores before any training on the target.
data: ../shared/data/mboshi
discover: {model: hmm, training: {epochs: 0}}
score: {reference: ../shared/data/mboshi/phones.ctm}
