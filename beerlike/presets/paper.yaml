# The settings of Ondel et al. (2019, 2022) for `hmm`, `shmm` and `hshmm`; docs/papers.md has them.
loop: {acoustic_scale: 1, start: prior, prior: {shape: 20, rate: 0.5}}
subspace: {start: prior, samples: 1}
training: {max_epochs: 30, batch_frames: null, adam_steps: 1000, tolerance: 0, rounding: false}
