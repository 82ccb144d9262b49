# One point of the H-SHMM's sweeps: --set train.settings.subspace.language_dim=N for N from 1
# to 10, or --set train.settings.subspace.dim=N. Stage 4 of recipes/subspace/run.sh runs the first.
data: ../shared/data/mboshi
train:
  sources:
    - ../shared/data/sources/amharic
    - ../shared/data/sources/czech
    - ../shared/data/sources/dutch
    - ../shared/data/sources/english
    - ../shared/data/sources/french
    - ../shared/data/sources/italian
    - ../shared/data/sources/russian
    - ../shared/data/sources/spanish
    - ../shared/data/sources/swahili
  settings: {model: hshmm, subspace: {dim: 100, language_dim: 3}}
discover: {model: hshmm}
score: {reference: ../shared/data/mboshi/phones.ctm}
