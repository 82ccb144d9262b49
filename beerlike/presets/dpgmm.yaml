# A Dirichlet process mixture of frames, with transforms that are learnt from its clusters.
features: {kind: plp, normalise: speaker, normalise_on: speech, variance: true}
training: {max_epochs: 5, rounding: false}
