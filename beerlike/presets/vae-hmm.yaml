# A variational auto-encoder whose prior is a phone loop.
loop: {speech: {gaussians: 2}, acoustic_scale: 0.35, phonotactics: bigram, learn_durations: true}
adaptation: {epochs: [2, 4, 6, 8], fmllr: {block: 13}}
training:
  max_epochs: 8
  min_gain: 0
  epoch_frames: 200000
  batch_frames: 4000
  first_rate: 0.04
  learning_rate: 0.003
