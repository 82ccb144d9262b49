# Ondel et al. (2019), table 1: subspaces of one, two and three languages, on two kinds of features.
# The paper's target is TIMIT. For that, run recipes/timit/run.sh and set data, score.reference,
# score.map (to-39.map) and score.fold_last. The HMM on bottleneck features is left out.
data: exp/mboshi/data
score: {reference: exp/mboshi/data/phones.ctm}
seeds: [0, 1, 2, 3, 4]
sources: exp/sources
measures: [boundary_recall, boundary_precision, boundary_f, equivalent_per]
train: {settings: {model: shmm}}
discover: {model: shmm}
grid: {train.settings.bottleneck: [null, {steps: 4000}]}
rows:
  HMM: {train: null, discover.model: hmm, grid: null}
  VAE-HMM: {train: null, discover.model: vae-hmm, grid: null}
  SHMM of 1 language: {train.first: 1, train.settings.subspace.dim: 35}
  SHMM of 2 languages: {train.first: 2, train.settings.subspace.dim: 70}
  SHMM of 3 languages: {train.first: 3, train.settings.subspace.dim: 100}
