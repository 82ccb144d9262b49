# What `beerlike discover` does with no options, on Mboshi.
data: ../shared/data/mboshi
seeds: [0, 1, 2]
score: {reference: ../shared/data/mboshi/phones.ctm}
