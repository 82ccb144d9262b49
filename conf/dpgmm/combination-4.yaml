# Combination IV: four sizes of LDA output.
model: dpgmm
features: {kind: plp}
dpgmm:
  systems:
    - {transform: fmllr, dim: 20}
    - {transform: fmllr, dim: 16}
    - {transform: fmllr, dim: 23}
    - {transform: fmllr, dim: 26}
