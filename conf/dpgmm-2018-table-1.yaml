# Heck et al. (2018), table 1: ABX errors of a DPGMM's posteriorgrams after each transform.
data: exp/mboshi/data
score: {reference: exp/mboshi/data/phones.ctm, abx: true}
seeds: [0, 1, 2]
measures: [abx_within, abx_across]
discover: {model: dpgmm}
rows:
  mfcc-deltas: {discover.features.kind: mfcc, discover.dpgmm.systems: [{transform: none}]}
  mfcc-pca: {discover.features.kind: mfcc, discover.dpgmm.systems: [{transform: pca}]}
  mfcc-lda: {discover.features.kind: mfcc, discover.dpgmm.systems: [{transform: lda}]}
  mfcc-mllt: {discover.features.kind: mfcc, discover.dpgmm.systems: [{transform: mllt}]}
  mfcc-fmllr: {discover.features.kind: mfcc, discover.dpgmm.systems: [{transform: fmllr}]}
  plp-deltas: {discover.features.kind: plp, discover.dpgmm.systems: [{transform: none}]}
  plp-pca: {discover.features.kind: plp, discover.dpgmm.systems: [{transform: pca}]}
  plp-lda: {discover.features.kind: plp, discover.dpgmm.systems: [{transform: lda}]}
  plp-mllt: {discover.features.kind: plp, discover.dpgmm.systems: [{transform: mllt}]}
  plp-fmllr: {discover.features.kind: plp, discover.dpgmm.systems: [{transform: fmllr}]}
  combination-5:
    discover.dpgmm.systems:
      [{context: 4}, {context: 1}, {context: 2}, {context: 3}, {context: 5}, {context: 6},
       {context: 7}, {context: 8}]
