model: shmm
seed: 0
features:
  kind: mfcc
  bins: 23
  cepstra: 13
  low_frequency: 20.0
  high_frequency: 8000.0
  deltas: 0
  normalise: utterance
  normalise_on: speech
  variance: false
  ssl_model: facebook/wav2vec2-base-960h
  ssl_layer: 6
  process_matrices: false
bottleneck: null
loop:
  speech:
    states: 3
    gaussians: 1
    self_loop: 0.75
    shape: left-to-right
    arcs: null
  silence:
    states: 3
    gaussians: 1
    self_loop: 0.75
    shape: left-to-right
    arcs: null
  acoustic_scale: 1.0
  phonotactics: flat
  bigram_concentration: 50.0
  learn_durations: false
subspace:
  dim: 3
  language_dim: 5
  samples: 0
flat_start:
  epochs: 3
  max_epochs: 50
  min_gain: 0.01
  batch_frames: 120000
  stochastic_epochs: null
  forgetting: 0.6
  first_rate: 0.7
  bigram_from: 6
  adam_steps: 50
  learning_rate: 0.05
  tolerance: 0.01
training:
  epochs: 2
  max_epochs: 50
  min_gain: 0.01
  batch_frames: 600000
  stochastic_epochs: 4
  forgetting: 0.3
  first_rate: 1.0
  bigram_from: 6
  adam_steps: 5
  learning_rate: 0.02
  tolerance: 0.01
