# The hierarchical subspace HMM. Stochastic VB in the first epochs saves most of the later ones.
model: hshmm
loop: {acoustic_scale: 0.6}
training:
  batch_frames: 160000
  stochastic_epochs: 6
  first_rate: 0.9
  forgetting: 0.3
  adam_steps: 20
  # At 0.05, so few steps end below where they began once the model is near its optimum.
  learning_rate: 0.02
  min_gain: 0.003
  max_epochs: 20
