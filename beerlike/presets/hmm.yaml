# The Bayesian phone loop, by batch VB. The other models' files list how they differ from this one.
encoder: null
features: {bins: 23, normalise_on: all}
inventory: {truncation: 100}
loop: {acoustic_scale: 0.7, phonotactics: unigram, learn_durations: false}
adaptation: {epochs: [], fmllr: {block: null}}
training: {max_epochs: 50, epoch_frames: null, bigram_from: 6}
