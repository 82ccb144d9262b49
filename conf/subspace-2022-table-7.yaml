# Ondel et al. (2022), table VII: subspaces against neural networks, less the two pretrained ones.
data: exp/mboshi/data
score: {reference: exp/mboshi/data/phones.ctm}
seeds: [0, 1, 2, 3, 4]
measures: [nmi, speech_nmi, boundary_f]
rows:
  VQ-VAE: {discover.model: vqvae, discover.vqvae.duration_penalty: 0}
  constrained VQ-VAE: {discover.model: vqvae}
  SHMM: {discover.model: shmm}
  H-SHMM: {discover.model: hshmm}
