model: hshmm
loop: {acoustic_scale: 0.6}
training: {adam_steps: 30}
