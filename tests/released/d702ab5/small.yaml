inventory: {truncation: 8}
loop: {speech: {gaussians: 1}, silence: {gaussians: 1}}
