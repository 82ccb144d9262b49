# A recogniser trained on the target's own text, letters standing for phones. It cheats.
# recipes/subspace/run.sh prepares the source.
data: ../shared/data/mboshi
train:
  sources: [exp/subspace/data/mboshi-letters]
  settings: {model: hmm}
score: {reference: ../shared/data/mboshi/phones.ctm}
