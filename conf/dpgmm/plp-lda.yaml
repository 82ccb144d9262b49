# PLP, spliced, then LDA.
model: dpgmm
features: {kind: plp}
dpgmm:
  systems:
    - {transform: lda}
