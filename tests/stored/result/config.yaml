preset: null
model: hshmm
seed: 0
features:
  kind: fbank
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
subspace:
  path: tests/pipelines/stored/subspace
  shipped: mfcc
  finetune: false
  samples: 0
loop:
  speech:
    states: 2
    gaussians: 1
    self_loop: 0.75
    shape: left-to-right
    arcs: null
  silence:
    states: 1
    gaussians: 1
    self_loop: 0.75
    shape: left-to-right
    arcs: null
  acoustic_scale: 0.6
  phonotactics: bigram
  bigram_concentration: 50.0
  learn_durations: true
inventory:
  truncation: 5
  units: null
  merge_epochs: []
  merge_below: 0.0
  prune_below: 0.001
adaptation:
  epochs:
  - 2
  fmllr:
    block: null
    min_frames: 50
    max_frames: 12000
training:
  epochs: 2
  max_epochs: 50
  min_gain: 0.01
  batch_frames: 160000
  stochastic_epochs: 4
  forgetting: 0.3
  first_rate: 0.9
  bigram_from: 2
  adam_steps: 5
  learning_rate: 0.05
  tolerance: 0.01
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
  tied_states: 500
  fmllr:
    block: null
    min_frames: 500
    max_frames: 12000
words:
  longest: 16
  chains: 2
  sweeps: 70
  word_delay: 8
  posteriors: 3
  epochs: 2
  inference: batch
  batch_size: 500
  rounds: 3
  round_sweeps: 16
  edit_rate: 0.1
  beam: 0.01
  grammar: null
  vowels: null
  noisy_channel: null
  acoustic_update: null
