# Ondel et al. (2022), table III: what a model knows before it has heard the target.
data: exp/mboshi/data
score: {reference: exp/mboshi/data/phones.ctm}
seeds: [0, 1, 2, 3, 4]
measures: [nmi, speech_nmi, boundary_f]
discover: {preset: paper, training: {epochs: 0}}
grid: {discover.model: [hmm, shmm]}
