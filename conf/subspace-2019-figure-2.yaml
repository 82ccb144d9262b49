# Ondel et al. (2019), figure 2: how small a subspace can be, and still recognise its own phones.
# Run recipes/timit/run.sh first. Without TIMIT, recipes/subspace/run.sh runs it on other English.
data: exp/timit/data/test
score: {reference: exp/timit/data/test/phones.ctm, map: exp/timit/data/to-39.map}
measures: [per]
train:
  sources: [exp/timit/data/train]
  settings: {loop: {speech: {gaussians: 8}}}
rows:
  HMM: {train.settings.model: hmm}
  SHMM: {train.settings.model: shmm, grid: {train.settings.subspace.dim: [5, 10, 20, 30, 40]}}
