# Combination II: a clustering after each transform.
model: dpgmm
features: {kind: plp}
dpgmm:
  systems:
    - {transform: fmllr}
    - {transform: mllt}
    - {transform: lda}
