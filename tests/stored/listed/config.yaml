preset: default
model: hmm
build: null
options: {}
seed: 0
features:
  kind: mfcc
  bins: 64
  cepstra: 13
  low_frequency: 20.0
  high_frequency: 8000.0
  deltas: 2
  normalise: utterance
  normalise_on: speech
  variance: false
  ssl_model: facebook/wav2vec2-base-960h
  ssl_layer: 6
  process_matrices: false
voices:
  find: true
  count: null
encoder:
  name: shipped:student
  layer: null
mark_other: true
tones: 2
subspace:
  path: null
  shipped: multilingual
  start: common
  finetune: false
  samples: 0
loop:
  speech:
    states: 3
    gaussians: 4
    self_loop: 0.75
    shape: left-to-right
    arcs: null
  silence:
    states: 1
    gaussians: 1
    self_loop: 0.75
    shape: connected
    arcs: null
  acoustic_scale: 0.25
  phonotactics: bigram
  bigram_concentration: 50.0
  learn_durations: true
  prior:
    count: 1.0
    shape: 1.0
    rate: 1.0
  start: speech
inventory:
  truncation: 5
  units: null
  merge_epochs: []
  merge_below: 0.0
  prune_below: 0.001
adaptation:
  epochs:
  - 2
  - 3
  fmllr:
    block: 13
    min_frames: 500
    max_frames: 12000
training:
  epochs: 1
  max_epochs: 4
  min_gain: 0.01
  epoch_frames: null
  batch_frames: null
  stochastic_epochs: null
  forgetting: 0.6
  first_rate: 0.7
  bigram_from: 2
  adam_steps: 50
  learning_rate: 0.05
  tolerance: 0.01
  rounding: true
max_gaussians: 100000
guide: null
dpgmm:
  systems:
  - transform: fmllr
    context: 4
    dim: 20
    kind: null
  vtln: true
  sampler:
    sweeps: 40
    max_frames: 200000
    concentration: 1.0
    exact: false
  tied_states: 500
  fmllr:
    block: null
    min_frames: 500
    max_frames: 12000
vae_hmm:
  hidden: 128
  noise: 0.2
vqvae:
  hidden: 128
  dim: 16
  jitter: 2
  duration_penalty: 3.0
words:
  longest: 16
  chains: 2
  sweeps: 20
  word_delay: 8
  posteriors: 3
  epochs: 2
  inference: batch
  batch_size: 500
  rounds: 3
  round_sweeps: 16
  redraws: null
  edit_rate: 0.1
  beam: 0.01
  grammar: null
  vowels: null
  word_length: null
  noisy_channel: null
  acoustic_update: null
