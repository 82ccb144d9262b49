# Each language has a silence of its own, and small ones keep the files small.
loop: {silence: {gaussians: 4}}
tied_start: {epochs: 1, batch_frames: 150000, first_rate: 0.9}
flat_start: {epochs: 2, batch_frames: null}
burn_in: {steps: 15000}
# The first updates only have to set a state's Gaussians apart, for which part of the speech will do.
training: {epochs: 5, batch_frames: 1100000, stochastic_epochs: 2, forgetting: 0, adam_steps: 250}
