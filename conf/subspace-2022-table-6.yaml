# Ondel et al. (2022), table VI: an SHMM whose subspace comes from one language.
data: exp/mboshi/data
score: {reference: exp/mboshi/data/phones.ctm}
seeds: [0, 1, 2, 3, 4]
sources: exp/sources
measures: [nmi, speech_nmi, boundary_f]
train: {settings: {model: shmm}}
discover: {model: shmm}
grid: {train.sources: each}
