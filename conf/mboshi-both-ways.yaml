# The three phone loops with our settings, and with the papers' own.
data: exp/mboshi/data
score: {reference: exp/mboshi/data/phones.ctm}
seeds: [0, 1, 2]
grid:
  discover.model: [hmm, shmm, hshmm]
  discover.preset: [null, paper]
