# PLP with deltas, clustered once.
model: dpgmm
features: {kind: plp}
dpgmm:
  systems:
    - {transform: none}
