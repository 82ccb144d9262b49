# Heck et al. (2018), figure 4: the frames that LDA takes in, and the dimensions that it keeps.
# Figure 5 is its sweep over the dimensions on other speech: set data and score.reference.
data: exp/mboshi/data
score: {reference: exp/mboshi/data/phones.ctm, abx: true}
seeds: [0, 1, 2]
measures: [abx_within, abx_across]
discover: {model: dpgmm, dpgmm: {systems: [{transform: lda}]}}
grid:
  discover.dpgmm.systems.0.context: [1, 2, 4, 8]
  discover.dpgmm.systems.0.dim: [13, 16, 20, 26, 33, 39]
