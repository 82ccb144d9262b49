# Combination III: two front ends.
model: dpgmm
features: {kind: plp}
dpgmm:
  systems:
    - {transform: fmllr}
    - {transform: fmllr, kind: mfcc}
