# Discovery in a subspace learnt from the target's own text. It cheats.
# recipes/subspace/run.sh prepares the source.
data: ../shared/data/mboshi
train:
  sources: [exp/subspace/data/mboshi-letters]
  settings: {model: shmm}
discover: {model: shmm}
score: {reference: ../shared/data/mboshi/phones.ctm}
