# The keys are those of Layers, and for each of the two encoders those of DistillationSettings.
teacher: openai/whisper-small
layers: {middle: 8, dim: 384, imitated: 6}
pretrained:
  phones: {width: 256, blocks: 3}
  dropout: 0.15
  steps: 450  # With more, it learns the words of the sources, and hears other languages worse.
student:
  start: student
  student: {width: 256, blocks: 8, slow: {width: 512, blocks: 4, kernel: 5}}
  phones: {width: 192, blocks: 2}
  steps: 3300
  examples: 40
  learning_rate: 0.003
