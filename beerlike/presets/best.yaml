model: shmm
loop: {acoustic_scale: 0.5, phonotactics: bigram, learn_durations: true}
adaptation: {epochs: [2, 3, 5], fmllr: {block: 13}}
training: {adam_steps: 30, bigram_from: 4, max_epochs: 10}
