# The phone error rate of a supervised HMM on English speakers that it has not heard.
# recipes/subspace/run.sh makes the split and the reference.
data: exp/subspace/data/english-test
train:
  sources: [exp/subspace/data/english-train]
  settings: {model: hmm}
score: {reference: exp/subspace/english-reference/phones.ctm}
