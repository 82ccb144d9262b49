# The Bayesian phone loop, by batch VB.
model: hmm
loop: {acoustic_scale: 0.7}
