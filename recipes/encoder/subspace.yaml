# With 64 bands, the MFCCs come from the energies that the encoder has had cached.
model: shmm
features: {bins: 64}
loop: {silence: {gaussians: 4}}
flat_start: {epochs: 4, batch_frames: null}
training: {epochs: 3, batch_frames: null, adam_steps: 30}
