# The thesis's model: words made of morphs, with online variational updates.
#   beerlike words UNITS -o OUT --config conf/words/thesis.yaml
words:
  grammar: morph
  inference: online
  noisy_channel: true
  acoustic_update: true
