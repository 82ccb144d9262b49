# The grammar and the noisy channel, over sounds that stay as they are.
#   beerlike words UNITS -o OUT --config conf/words/no-acoustic-update.yaml
words:
  noisy_channel: true
  acoustic_update: false
