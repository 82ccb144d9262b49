# An SHMM whose subspace comes from one language; --set train.sources=[DIR] picks another.
data: ../shared/data/mboshi
train:
  sources: [../shared/data/sources/french]
  settings: {model: shmm}
discover: {model: shmm}
score: {reference: ../shared/data/mboshi/phones.ctm}
