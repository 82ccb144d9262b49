"""An encoder's outputs for a whole corpus, made a window at a time and kept in the cache."""

import threading
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import TypeAlias

import numpy as np

from beerlike import threads
from beerlike.core import distributed
from beerlike.core.kernels.devices import running_networks
from beerlike.encoders.windows import Window, halved, places, plan_windows, with_pauses
from beerlike.features.feature_set import FeatureSet
from beerlike.progress import track
from beerlike.storage.cache import digest, entry_path, open_entry, write_entry
from beerlike.storage.spool import Spool

SHELF = "encoded"

Rows: TypeAlias = dict[str, np.ndarray]
"""Outputs by name, each (steps of 20 ms, width)."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Encoded(FeatureSet):
    """A corpus's energies every 10 ms, with an encoder's outputs beside them.

    outputs: by name, what gives a piece's (steps, width) in float32, a step being 20 ms.
    spans: gives the steps of a piece that were heard. The others lie in long pauses.
    fetch: encodes these utterances now, or all for None. The order changes no value.
    """

    outputs: Mapping[str, Callable[[int], np.ndarray]]
    spans: Callable[[int], list[range]]
    fetch: Callable[[Collection[str] | None], None]

    def subset(self, indices: Iterable[int]) -> "Encoded":
        chosen = [range(len(self))[index] for index in indices]
        part = super().subset(chosen)
        assert isinstance(part, Encoded)
        outputs = {
            name: partial(lambda read, at: read(chosen[at]), read)
            for name, read in self.outputs.items()
        }
        return replace(part, outputs=outputs, spans=lambda at: self.spans(chosen[at]))


class Encoding:
    """The work of encoding one corpus. Its rows wait in a file.

    keys: for each layer that is wanted, all that it depends on beside the sound.
    read: gives a window's input. It is called from one thread at a time.
    run: from that input to the named layers, which are cached. then: from those to the outputs.
    """

    def __init__(
        self,
        energies: FeatureSet,
        keys: Mapping[str, object],
        read: Callable[[Window], np.ndarray],
        run: Callable[[np.ndarray, Sequence[str]], Rows],
        then: Callable[[Window, Rows], Rows],
        *,
        apart: bool = False,
    ) -> None:
        self._energies, self._keys = energies, keys
        self._read, self._run, self._then = read, run, then
        self._windows = plan_windows(energies, apart=apart)
        # For each piece: the window of each of its stretches, its steps, and its rows there.
        self._stretches: list[list[tuple[int, range, slice]]] = [[] for _ in energies.pieces]
        for number, window in enumerate(self._windows):
            for stretch, place in zip(window, places(window), strict=True):
                self._stretches[stretch.piece].append((number, stretch.kept, place))
        # For each window that is done, each output's offset in the spool, width and type.
        self._done: dict[int, dict[str, tuple[int, int, np.dtype]]] = {}
        self._spool, self._lock = Spool(), threading.Lock()

    def encoded(self, outputs: Sequence[str]) -> Encoded:
        return Encoded(
            **{each.name: getattr(self._energies, each.name) for each in fields(FeatureSet)},
            outputs={name: partial(self._rows, name) for name in outputs},
            spans=lambda place: [kept for _, kept, _ in self._stretches[place]],
            fetch=self._fetch,
        )

    def _fetch(self, utterances: Collection[str] | None) -> None:
        if utterances is None and distributed.ranks() > 1:
            # Each rank encodes a run of the windows into the cache, where all then find them.
            shares = np.array_split(np.arange(len(self._windows)), distributed.ranks())
            self._encode(shares[distributed.rank()].tolist())
            distributed.wait_for_all()
        own = self._energies.places
        names = own if utterances is None else utterances
        pieces = (place for name in names for place in own.get(name, ()))
        self._encode(number for place in pieces for number, *_ in self._stretches[place])

    def _rows(self, name: str, place: int) -> np.ndarray:
        if missing := [each for each, *_ in self._stretches[place] if each not in self._done]:
            self._encode(missing)
        parts = []
        for number, kept, rows in self._stretches[place]:
            offset, width, dtype = self._done[number][name]
            offset += rows.start * width * dtype.itemsize
            parts.append((kept, self._spool.read(offset, (len(kept), width), dtype)))
        return with_pauses(halved(self._energies.pieces[place].frames), parts)

    def _encode(self, wanted: Iterable[int]) -> None:
        with self._lock, running_networks():
            if not (numbers := sorted(set(wanted) - self._done.keys())):
                return
            found = threads.ordered_map(self._outputs, self._tasks(numbers))
            for number, rows in zip(numbers, track(found, "encoding", len(numbers)), strict=True):
                self._done[number] = {
                    name: (self._spool.append(each), each.shape[1], each.dtype)
                    for name, each in rows.items()
                }

    def _tasks(self, numbers: Sequence[int]) -> Iterator[tuple[Window, Rows, np.ndarray | None]]:
        """Each window with the layers that the cache has, and its input if any is lacking."""
        for window in (self._windows[number] for number in numbers):
            entries = {name: open_entry(self._path(name, window)) for name in self._keys}
            rows = {
                name: Spool(entry[0]).read(0, entry[1]["shape"], np.float16)
                for name, entry in entries.items()
                if entry
            }
            yield window, rows, self._read(window) if len(rows) < len(self._keys) else None

    def _outputs(self, task: tuple[Window, Rows, np.ndarray | None]) -> Rows:
        window, rows, heard = task
        if heard is not None:
            for name, values in self._run(heard, list(self._keys)).items():
                # Rounded before use too, so that a run gives the same with and without the cache.
                rows[name] = values.astype(np.float16)
                path = self._path(name, window)
                write_entry(path, [rows[name].tobytes()], {"shape": values.shape})
        return self._then(window, rows)

    def _path(self, name: str, window: Window) -> Path:
        return entry_path(SHELF, digest(name, self._keys[name], [each.key for each in window]))
