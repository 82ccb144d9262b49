model: hmm
features: {kind: ssl, ssl_model: wav2vec2, ssl_layer: 1}
inventory: {truncation: 6}
loop: {speech: {gaussians: 1}, silence: {gaussians: 1}}
training: {epochs: 2}
