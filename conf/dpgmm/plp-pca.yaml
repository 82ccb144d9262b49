# PLP, spliced, then PCA.
model: dpgmm
features: {kind: plp}
dpgmm:
  systems:
    - {transform: pca}
