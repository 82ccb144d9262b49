# One point of the sweep over the subspace's size:
#   for dim in 10 30 50 100 200 300; do
#     beerlike run THIS -o exp/dim-$dim --set train.settings.subspace.dim=$dim; done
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
