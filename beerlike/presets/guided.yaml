# What a preset takes when it has no encoder: an SHMM on bottleneck features starts the units.
encoder: null
features: {bins: 23}
subspace: {shipped: bottleneck, start: random}
guide: {}
inventory: {truncation: 100}
loop: {acoustic_scale: 0.45}
adaptation: {epochs: [2, 3, 4]}
training: {max_epochs: 6, epoch_frames: null}
