# MFCC, spliced, then PCA.
model: dpgmm
features: {kind: mfcc}
dpgmm:
  systems:
    - {transform: pca}
