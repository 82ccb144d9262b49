# The Bayesian phone loop, by batch VB.
model: hmm
voices: {find: true}
loop: {acoustic_scale: 0.7}
training: {rounding: true}
