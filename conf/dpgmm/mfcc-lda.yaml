# MFCC, spliced, then LDA.
model: dpgmm
features: {kind: mfcc}
dpgmm:
  systems:
    - {transform: lda}
