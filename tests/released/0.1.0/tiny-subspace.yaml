features: {deltas: 0}
loop: {speech: {gaussians: 1}, silence: {gaussians: 1}}
subspace: {dim: 3}
training: {adam_steps: 5}
