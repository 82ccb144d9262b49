# What `words` started from, by the kind of its input.
text: {grammar: syllable, noisy_channel: false}
speech: {grammar: open-syllable, noisy_channel: true, sweeps: 20}
