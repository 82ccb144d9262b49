# MFCC with deltas, clustered once.
model: dpgmm
features: {kind: mfcc}
dpgmm:
  systems:
    - {transform: none}
