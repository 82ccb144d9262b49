# A plain HMM on MFCCs and an encoder's frames, whose units start from the draft in IPA.
encoder: {name: shipped}
features: {bins: 64, normalise_on: speech}
inventory: {truncation: 80}
loop: {acoustic_scale: 0.25, phonotactics: bigram, learn_durations: true}
adaptation: {epochs: [2, 3], fmllr: {block: 13}}
training: {max_epochs: 4, bigram_from: 2, rounding: true}
