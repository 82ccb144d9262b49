# A vector-quantised auto-encoder, whose codes are cut into segments under a duration penalty.
training:
  max_epochs: 8
  min_gain: 0
  epoch_frames: 200000
  batch_frames: 1500
  first_rate: 0.2
  learning_rate: 0.004
