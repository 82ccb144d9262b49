# No encoder and no adaptation, a guide on MFCCs that hears less, and fewer epochs on samples.
encoder: null
features: {bins: 23}
subspace: {shipped: mfcc, start: random}
guide:
  max_frames: 200000
  loop: {acoustic_scale: 0.5}
  adaptation: {epochs: []}
  training: {epochs: 4, batch_frames: 70000, adam_steps: 15, rounding: true}
inventory: {truncation: 100}
loop: {acoustic_scale: 0.45}
adaptation: {epochs: [], fmllr: {block: null}}
training: {max_epochs: 2, epoch_frames: 600000}
