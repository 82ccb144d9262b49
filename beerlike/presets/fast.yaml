# The default with a guide on MFCCs and a smaller sample, fewer epochs on samples, and no adaptation.
features: {normalise_on: speech}
guide:
  max_frames: 200000
  loop: {acoustic_scale: 0.5, phonotactics: bigram, learn_durations: true}
  training:
    {epochs: 4, batch_frames: 70000, first_rate: 0.9, forgetting: 0.3, adam_steps: 15, bigram_from: 3,
     rounding: true}
loop: {acoustic_scale: 0.45, phonotactics: bigram, learn_durations: true}
training: {max_epochs: 2, epoch_frames: 600000, bigram_from: 2, rounding: true}
