inventory: {truncation: 6}
loop: {speech: {gaussians: 1}, silence: {gaussians: 1}}
guide: {loop: {silence: {gaussians: 1}}}
words: {rounds: 1}
