# The whole of joint training, on the units: grammar, noisy channel and acoustic update.
#   beerlike words UNITS -o OUT --config conf/words/full.yaml
words:
  noisy_channel: true
  acoustic_update: true
