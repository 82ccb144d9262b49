"""Fit the reduction of Whisper's last layer, which `transcribe` reads beside the middle one.

python recipes/encoder/top_layer.py OUT SPEECH...
"""

import argparse
from pathlib import Path

from beerlike.corpus.load import load_corpus
from beerlike.encoders.networks import ENERGIES
from beerlike.encoders.pretrained import Pretrained, Weights
from beerlike.features.extract import extract_features
from beerlike.storage.model_files import MODEL, write_model

NAME, LAYER = "openai/whisper-small", 12
WINDOWS, DIM = 100, 256


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="the folder to write")
    parser.add_argument("speech", nargs="+", type=Path, help="of many languages; needs no text")
    arguments = parser.parse_args()
    corpora = map(load_corpus, sorted(arguments.speech))
    speech = [(corpus, extract_features(corpus, ENERGIES)) for corpus in corpora]
    top = Pretrained.fit(Weights.find(NAME), LAYER, speech, WINDOWS, DIM)
    write_model(arguments.out, MODEL, top.stored())


if __name__ == "__main__":
    main()
