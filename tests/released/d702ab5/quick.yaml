effort: 0.05
rounds: 1
