# Another language's phone recogniser, its phones taken for units.
data: ../shared/data/mboshi
train:
  sources: [../shared/data/sources/french]
  settings: {model: hmm}
score: {reference: ../shared/data/mboshi/phones.ctm}
