# The SHMM, with its subspace trained further on the target.
data: ../shared/data/mboshi
discover: {model: shmm, subspace: {finetune: true}}
score: {reference: ../shared/data/mboshi/phones.ctm}
