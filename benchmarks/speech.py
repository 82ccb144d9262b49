"""The sound files that the front ends are timed on."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import soundfile

from beerlike.corpus.load import load_corpus
from beerlike.corpus.records import Corpus
from beerlike.corpus.synthetic import synthesise
from beerlike.storage.cache import cache_folder

SYNTHETIC_SECONDS = 300


@contextmanager
def empty_cache() -> Iterator[None]:
    """A feature cache for the block and for the processes that it starts, on the usual disk."""
    cache_folder().mkdir(parents=True, exist_ok=True)
    with (
        tempfile.TemporaryDirectory(dir=cache_folder()) as folder,
        mock.patch.dict(os.environ, BEERLIKE_CACHE=folder),
    ):
        yield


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
