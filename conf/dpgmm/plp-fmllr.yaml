# PLP, spliced, then LDA, MLLT and fMLLR.
model: dpgmm
features: {kind: plp}
dpgmm:
  systems:
    - {transform: fmllr}
