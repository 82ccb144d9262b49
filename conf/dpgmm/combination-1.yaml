# Combination I: five clusterings of the same features.
model: dpgmm
features: {kind: plp}
dpgmm:
  systems:
    - {transform: fmllr}
    - {transform: fmllr}
    - {transform: fmllr}
    - {transform: fmllr}
    - {transform: fmllr}
