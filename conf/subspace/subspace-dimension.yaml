# One point of the sweep over the subspace's size: --set train.settings.subspace.dim=N.
# Stage 4 of recipes/subspace/run.sh runs the sweep.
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
  settings: {model: shmm, subspace: {dim: 50}}
discover: {model: shmm}
score: {reference: ../shared/data/mboshi/phones.ctm}
