# Ondel et al. (2022), table IV: two ways to adapt a subspace to the target.
data: exp/mboshi/data
score: {reference: exp/mboshi/data/phones.ctm}
seeds: [0, 1, 2, 3, 4]
measures: [nmi, speech_nmi, boundary_f]
rows:
  SHMM: {discover.model: shmm}
  SHMM-finetune: {discover.model: shmm, discover.subspace.finetune: true}
  H-SHMM: {discover.model: hshmm}
