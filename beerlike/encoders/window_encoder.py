"""Encoders that hear a window of speech at a time, and running one over a corpus."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
import torch

from beerlike import threads
from beerlike.core import distributed
from beerlike.corpus.records import Corpus
from beerlike.encoders.networks import DIM
from beerlike.encoders.windows import Window, halved, places, plan_windows, with_pauses
from beerlike.features.feature_set import FeatureSet
from beerlike.progress import track
from beerlike.storage.cache import digest, entry_path, open_entry, write_entry
from beerlike.storage.model_files import Stored
from beerlike.storage.spool import Spool

SHELF = "encoded"

Reader: TypeAlias = Callable[[Window], np.ndarray]
Step: TypeAlias = Callable[[Window, np.ndarray], np.ndarray]


class WindowEncoder(ABC):
    """Gives DIM values for every 20 ms of speech. The student and the pretrained models do."""

    @property
    @abstractmethod
    def key(self) -> object:
        """All that its frames depend on, beside the sound."""

    @property
    def parts(self) -> Sequence[tuple[object, int]]:
        """A key and a width for each run of its columns that is cached by itself."""
        return [(self.key, DIM)]

    @abstractmethod
    def reader(self, corpus: Corpus, energies: FeatureSet) -> Reader:
        """What gives its input for each window. It is called in order, from one thread."""

    @abstractmethod
    def __call__(self, heard: np.ndarray) -> np.ndarray:
        """From one window's input to its (frames, DIM). Several threads may call it at once."""

    def fetch(self) -> None:  # noqa: B027
        """Download any weights now, and not once the audio has been decoded."""

    @abstractmethod
    def to(self, device: torch.device) -> None:
        """Move the network."""

    @abstractmethod
    def stored(self) -> Stored:
        """All that is needed to load it again."""


class Encoded(Sequence[np.ndarray]):
    """For each piece of `energies`, a float32 row every 20 ms. The rows wait in a file.

    then: makes the rows of a window from its frames, which are otherwise the rows themselves.
    """

    def __init__(
        self, encoder: WindowEncoder, corpus: Corpus, energies: FeatureSet, then: Step | None = None
    ) -> None:
        self._lengths = [halved(piece.frames) for piece in energies.pieces]
        self._parts: list[list[tuple[range, int]]] = [[] for _ in self._lengths]
        self._spool = Spool()
        windows = plan_windows(energies)
        if distributed.ranks() > 1:
            # Each rank encodes a run of the windows into the cache, where all then find them.
            share = np.array_split(np.arange(len(windows)), distributed.ranks())[distributed.rank()]
            for _ in _frames(encoder, corpus, energies, [windows[at] for at in share], None):
                pass
            distributed.wait_for_all()
        for window, rows in zip(
            windows, _frames(encoder, corpus, energies, windows, then), strict=True
        ):
            self._dim = rows.shape[1]
            for stretch, place in zip(window, places(window), strict=True):
                offset = self._spool.append(rows[place])
                self._parts[stretch.piece].append((stretch.kept, offset))

    def __len__(self) -> int:
        return len(self._lengths)

    def __getitem__(self, index: Any) -> Any:
        parts = [
            (span, self._spool.read(offset, (len(span), self._dim), np.float32))
            for span, offset in self._parts[index]
        ]
        return with_pauses(self._lengths[index], parts)

    def spans(self, index: int) -> list[range]:
        """The rows of a piece that were heard. The others lie in long pauses."""
        return [span for span, _ in self._parts[index]]


def _frames(
    encoder: WindowEncoder,
    corpus: Corpus,
    energies: FeatureSet,
    windows: Sequence[Window],
    then: Step | None,
) -> Iterator[np.ndarray]:
    read, (keys, widths) = encoder.reader(corpus, energies), zip(*encoder.parts, strict=True)

    def tasks() -> Iterator[tuple[Window, list[Any], np.ndarray]]:
        for window in windows:
            sound = [stretch.key for stretch in window]
            paths = [entry_path(SHELF, digest(key, sound)) for key in keys]
            found = [
                Spool(entry[0]).read(0, (entry[1]["frames"], width), np.float16)
                for entry, width in zip(map(open_entry, paths), widths, strict=True)
                if entry
            ]
            if len(found) == len(paths):
                yield window, [], np.hstack(found)
            else:
                yield window, paths, read(window)

    def run(task: tuple[Window, list[Any], np.ndarray]) -> np.ndarray:
        window, missing, values = task
        if missing:
            # Rounded before use too, so that a run gives the same with and without the cache.
            values = encoder(values).astype(np.float16)
            for path, part in zip(missing, np.hsplit(values, np.cumsum(widths)[:-1]), strict=True):
                write_entry(path, [part.tobytes()], {"frames": len(part)})
        frames = values.astype(np.float32)
        return then(window, frames) if then else frames

    with threads.one_each():
        yield from track(threads.ordered_map(run, tasks()), "encoding", len(windows))
