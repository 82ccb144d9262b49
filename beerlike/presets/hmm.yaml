model: hmm
loop: {acoustic_scale: 0.7}
