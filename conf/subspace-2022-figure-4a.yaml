# Ondel et al. (2022), figure 4a: the size of the SHMM's subspace.
data: exp/mboshi/data
score: {reference: exp/mboshi/data/phones.ctm}
seeds: [0, 1, 2, 3, 4]
sources: exp/sources
measures: [nmi, speech_nmi, boundary_f]
train: {settings: {model: shmm}}
discover: {model: shmm}
grid: {train.settings.subspace.dim: [10, 30, 50, 100, 200, 300]}
