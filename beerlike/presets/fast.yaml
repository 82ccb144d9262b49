model: hmm
