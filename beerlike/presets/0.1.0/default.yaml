# A plain HMM on MFCCs, which starts from the units of an SHMM on bottleneck features.
features: {normalise_on: speech}
subspace: {shipped: bottleneck}
guide:
  loop: {acoustic_scale: 0.35, phonotactics: bigram, learn_durations: true}
  adaptation: {epochs: [2, 3, 5]}
  training:
    {epochs: 6, batch_frames: 80000, first_rate: 0.9, forgetting: 0.3, adam_steps: 20, bigram_from: 3}
loop: {acoustic_scale: 0.45, phonotactics: bigram, learn_durations: true}
adaptation: {epochs: [2, 3, 4], fmllr: {block: 13}}
training: {max_epochs: 6, bigram_from: 2}
