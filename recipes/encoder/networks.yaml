# The keys of each model are those of DistillationSettings.
teacher: openai/whisper-small
layer: null  # The middle one, which is the sixth.
models:
  whisper-small:
    phones: {width: 256, blocks: 3}
    dropout: 0.1
    steps: 1200
  student:
    student: {width: 256, blocks: 8}
    phones: {width: 192, blocks: 2}
    steps: 4000
