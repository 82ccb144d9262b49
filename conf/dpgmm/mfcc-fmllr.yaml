# MFCC, spliced, then LDA, MLLT and fMLLR.
model: dpgmm
features: {kind: mfcc}
dpgmm:
  systems:
    - {transform: fmllr}
