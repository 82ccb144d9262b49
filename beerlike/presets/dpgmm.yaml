model: dpgmm
voices: {find: true}
features: {kind: plp, normalise: speaker, normalise_on: speech, variance: true}
loop: {acoustic_scale: 0.7}
training: {max_epochs: 5}
