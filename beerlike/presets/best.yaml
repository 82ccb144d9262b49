# The default with more epochs, and more rounds of adaptation.
encoder: {name: shipped}
features: {bins: 64, normalise_on: speech}
inventory: {truncation: 80}
loop: {acoustic_scale: 0.25, phonotactics: bigram, learn_durations: true}
adaptation: {epochs: [2, 3, 4, 6], fmllr: {block: 13}}
training: {max_epochs: 10, min_gain: 0.005, bigram_from: 2}
