# Ondel et al. (2022), table II: the SHMM between the HMM and two toplines. The toplines cheat:
# they learn from the target's own text, whose letters stand for its phones.
data: exp/mboshi/data
score: {reference: exp/mboshi/data/phones.ctm}
seeds: [0, 1, 2, 3, 4]
measures: [nmi, speech_nmi, boundary_f]
rows:
  HMM: {discover.model: hmm}
  SHMM: {discover.model: shmm}
  Topline-U: {train.sources: [exp/mboshi/letters], train.settings.model: shmm, discover.model: shmm}
  Topline-S: {train.sources: [exp/mboshi/letters], train.settings.model: hmm, discover: null}
