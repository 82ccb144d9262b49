# Combination V: eight widths of splicing.
model: dpgmm
features: {kind: plp}
dpgmm:
  systems:
    - {transform: fmllr, context: 4}
    - {transform: fmllr, context: 1}
    - {transform: fmllr, context: 2}
    - {transform: fmllr, context: 3}
    - {transform: fmllr, context: 5}
    - {transform: fmllr, context: 6}
    - {transform: fmllr, context: 7}
    - {transform: fmllr, context: 8}
