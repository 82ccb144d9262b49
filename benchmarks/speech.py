"""The sound files that the front ends are timed on."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import soundfile

from beerlike.corpus.load import load_corpus
from beerlike.corpus.records import Corpus
from beerlike.corpus.synthetic import synthesise

SYNTHETIC_SECONDS = 300


@contextmanager
def some_speech(folder: Path | None) -> Iterator[Corpus]:
    """Every tenth utterance in `folder`; without one, synthetic speech as Opus."""
    if folder:
        corpus = load_corpus(folder)
        yield corpus.subset(each.id for each in corpus.utterances[::10])
        return
    with tempfile.TemporaryDirectory() as scratch:
        plain, coded = Path(scratch, "plain"), Path(scratch, "coded")
        coded.mkdir()
        for path in synthesise(SYNTHETIC_SECONDS).write(plain).rglob("*.wav"):
            soundfile.write(coded / f"{path.stem}.ogg", *soundfile.read(path), subtype="OPUS")
        yield load_corpus(coded)
