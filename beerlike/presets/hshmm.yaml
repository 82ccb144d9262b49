# The hierarchical subspace HMM. Stochastic VB in the first epochs saves most of the later ones.
loop: {acoustic_scale: 0.6}
training:
  {adam_steps: 20, batch_frames: 160000, stochastic_epochs: 4, first_rate: 0.9, forgetting: 0.3}
