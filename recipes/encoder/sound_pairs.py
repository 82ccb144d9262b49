"""Count which sounds follow which in many languages, for foreign speech to be told against.

python recipes/encoder/sound_pairs.py OUT SPEECH...
"""

import argparse
from pathlib import Path

import numpy as np

from beerlike.corpus.load import load_corpus
from beerlike.encoders.finding import EncoderSettings, ready_encoder
from beerlike.other.foreign import Pairs
from beerlike.other.sounds import heard_sounds
from beerlike.storage.model_files import MODEL, Stored, write_model

CLIPS = 12
SMOOTHING, FLOOR = 0.1, 1e-6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="the folder to write")
    parser.add_argument("speech", nargs="+", type=Path, help="one for each language; needs no text")
    arguments = parser.parse_args()
    encoder, counts = ready_encoder(EncoderSettings()), []
    for corpus in map(load_corpus, sorted(arguments.speech)):
        heard = encoder.hear(corpus.subset(each.id for each in corpus.utterances[:CLIPS]))
        pairs = map(Pairs.of, heard_sounds(encoder, heard).values())
        counts.append(sum(each.first.T @ each.second for each in pairs))
    shares = np.mean([each / np.sum(each) for each in counts], axis=0)
    alone = np.outer(shares.sum(axis=1), shares.sum(axis=0))
    shares = (1 - SMOOTHING) * shares + SMOOTHING * alone + FLOOR
    write_model(arguments.out, MODEL, Stored("sound-pairs", {}, {"shares": shares}))


if __name__ == "__main__":
    main()
