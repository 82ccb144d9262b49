# Ondel et al. (2022), table V: another language's recogniser, with its phones taken for units.
data: exp/mboshi/data
score: {reference: exp/mboshi/data/phones.ctm}
sources: exp/sources
measures: [nmi, speech_nmi, boundary_f]
train: {settings: {model: hmm}}
grid: {train.sources: each}
