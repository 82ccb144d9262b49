# Heck et al. (2018), table 2 and figure 7: several clusterings' posteriorgrams combined.
# A system is PLP with LDA, MLLT and fMLLR, but for the keys that it lists.
data: exp/mboshi/data
score: {reference: exp/mboshi/data/phones.ctm, abx: true}
seeds: [0, 1, 2]
measures: [abx_within, abx_across]
discover: {model: dpgmm}
rows:
  alone: {}
  combination-1: {discover.dpgmm.systems: [{}, {}, {}, {}, {}]}
  combination-2: {discover.dpgmm.systems: [{}, {transform: mllt}, {transform: lda}]}
  combination-3: {discover.dpgmm.systems: [{}, {kind: mfcc}]}
  combination-4: {discover.dpgmm.systems: [{dim: 20}, {dim: 16}, {dim: 23}, {dim: 26}]}
  combination-5:
    discover.dpgmm.systems:
      [{context: 4}, {context: 1}, {context: 2}, {context: 3}, {context: 5}, {context: 6},
       {context: 7}, {context: 8}]
