# MFCC, spliced, then LDA and MLLT.
model: dpgmm
features: {kind: mfcc}
dpgmm:
  systems:
    - {transform: mllt}
