# PLP, spliced, then LDA and MLLT.
model: dpgmm
features: {kind: plp}
dpgmm:
  systems:
    - {transform: mllt}
