# Ondel et al. (2022), figure 4b: the size of a language's embedding in the H-SHMM.
data: exp/mboshi/data
score: {reference: exp/mboshi/data/phones.ctm}
seeds: [0, 1, 2, 3, 4]
sources: exp/sources
measures: [nmi, speech_nmi, boundary_f]
train: {settings: {model: hshmm}}
discover: {model: hshmm}
grid: {train.settings.subspace.language_dim: [1, 3, 5, 10]}
