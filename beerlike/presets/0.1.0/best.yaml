# The default with a guide that hears more for longer, and more epochs.
features: {normalise_on: speech}
subspace: {shipped: bottleneck}
guide:
  max_frames: 900000
  loop: {acoustic_scale: 0.35, phonotactics: bigram, learn_durations: true}
  adaptation: {epochs: [2, 3, 5, 7]}
  training:
    {epochs: 8, batch_frames: 110000, first_rate: 0.9, forgetting: 0.3, adam_steps: 20, bigram_from: 3}
loop: {acoustic_scale: 0.45, phonotactics: bigram, learn_durations: true}
adaptation: {epochs: [2, 3, 4, 6], fmllr: {block: 13}}
training: {max_epochs: 10, min_gain: 0.005, bigram_from: 2}
