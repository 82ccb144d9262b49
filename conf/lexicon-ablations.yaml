# Tables 2 to 4 of Stengel-Eskin's thesis, which quotes them from Lee et al. (2015): the boundaries
# of phones and words, and the key terms, as the acoustic update and the noisy channel are removed.
data: exp/mboshi/data
score: {reference: exp/mboshi/data/phones.ctm, words: exp/mboshi/data/words.ctm}
seeds: [0, 1, 2]
measures: [boundary_f, word_boundary_f, word_token_f, word_key_terms]
discover: {model: hmm}
words: {grammar: morph, inference: online}
rows:
  full: {words.noisy_channel: true, words.acoustic_update: true}
  no acoustic update: {words.noisy_channel: true, words.acoustic_update: false}
  grammar only: {words.noisy_channel: false, words.acoustic_update: false}
