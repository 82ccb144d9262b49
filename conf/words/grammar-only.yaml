# Neither the acoustic update nor the noisy channel, as by default.
#   beerlike words UNITS -o OUT --config conf/words/grammar-only.yaml
words:
  noisy_channel: false
  acoustic_update: false
