# Heck et al. (2018), figure 3: the dimensions that PCA and LDA keep.
data: exp/mboshi/data
score: {reference: exp/mboshi/data/phones.ctm, abx: true}
seeds: [0, 1, 2]
measures: [abx_within, abx_across]
discover: {model: dpgmm, dpgmm: {systems: [{context: 4}]}}
grid:
  discover.features.kind: [mfcc, plp]
  discover.dpgmm.systems.0.transform: [pca, lda]
  discover.dpgmm.systems.0.dim: [13, 16, 20, 26, 33, 39]
