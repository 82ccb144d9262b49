# More epochs, and more rounds of adaptation. A guide, if there is one, hears more for longer.
adaptation: {epochs: [2, 3, 4, 6]}
training: {max_epochs: 10, epoch_frames: null, min_gain: 0.005}
guide:
  max_frames: 900000
  adaptation: {epochs: [2, 3, 5, 7]}
  training: {epochs: 8, batch_frames: 110000}
