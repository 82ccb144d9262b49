seed: 0
encoder: shipped:student
effort: 0.05
rounds: 1
self_training: true
search:
  order: 7
  weight: 0.7
  bonus: -0.6
voices:
  find: true
  count: null
