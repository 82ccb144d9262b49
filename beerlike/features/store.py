"""A corpus's finished features in one file, which the cache keeps when it is large."""

import os
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from beerlike.corpus.recordings_table import OK, Row
from beerlike.corpus.records import UNKNOWN_SPEAKER, Corpus, Utterance
from beerlike.features.analysis import Facts
from beerlike.features.cutting import LONG_SECONDS, voice_of
from beerlike.features.doubts import sound_doubts
from beerlike.features.feature_set import FeatureSet, Piece
from beerlike.features.normalisation import normalised
from beerlike.storage.cache import digest, entry_path, open_entry, trim, write_entry
from beerlike.storage.spool import Spool

REVISION = 4
"""Part of every key: raise it with any change to the steps that follow the analysis."""

SHELF = "corpora"
SHELF_BYTES = 8 * 2**30

# A file changed this recently could change again without its dates showing it.
_SETTLING_SECONDS = 2.0


class Store:
    """The pieces' bytes, and plain values that say what they are.

    outcomes: by utterance id, the cause of its loss or None, its Facts, and for each of its
    pieces the first frame, the frames and the offset of its matrix, which its flags follow.
    normalisers: by speaker, for the normalisation that is applied as pieces are read.
    doubts: about features that are not ours, and so are never kept.
    """

    def __init__(self, spool: Spool, description: dict[str, Any] | None = None) -> None:
        description = description or {}
        self.spool = spool
        self.dim: int = description.get("dim", 0)
        self.outcomes: dict[str, Any] = description.get("outcomes", {})
        self.normalisers: dict[str, Any] = description.get("normalisers", {})
        self.doubts: list[str] = []

    @classmethod
    def load(cls, path: Path) -> "Store | None":
        entry = open_entry(path)
        if entry is None:
            return None
        with suppress(OSError):
            os.utime(path)
        return cls(Spool(entry[0]), entry[1])

    def save(self, path: Path) -> None:
        """A small corpus is quickly put together again from its utterances, and is not kept."""
        if not self.spool.in_memory:
            values = {"dim": self.dim, "outcomes": self.outcomes, "normalisers": self.normalisers}
            write_entry(path, self.spool.blocks(), values)
            trim(SHELF, SHELF_BYTES)

    def feature_set(self, corpus: Corpus, frame_shift: float) -> FeatureSet:
        rows, pieces, offsets = [], [], []
        narrow_seconds, used = 0.0, {}
        for utterance in corpus.utterances:
            cause, values, places = self.outcomes[utterance.id]
            facts = Facts(*values)
            if (speaker := speaker_of(utterance, facts)) != utterance.speaker:
                utterance = utterance._replace(speaker=speaker)
            status = cause or facts.damage or OK
            rows.append(Row(utterance, facts.duration, status, not cause, facts.recording_duration))
            turns = corpus.turns.get(utterance.id, ())
            for first_frame, frames, offset in places:
                voice = voice_of(first_frame, first_frame + frames, turns, frame_shift)
                pieces.append(Piece(utterance.id, voice or speaker, first_frame, frames))
                offsets.append(offset)
            narrow_seconds += facts.duration * facts.is_narrow_band
            if not cause:
                used[utterance.id] = facts
        spool, dim = self.spool, self.dim
        features = FeatureSet(
            pieces,
            frame_shift,
            rows,
            2 * narrow_seconds > sum(row.duration for row in rows),
            lambda at: spool.read(offsets[at], (pieces[at].frames, dim), np.float32),
            lambda at: spool.read(
                offsets[at] + 4 * dim * pieces[at].frames, pieces[at].frames, "B"
            ),
            [*self.doubts, *sound_doubts(used)],
        )
        if not self.normalisers:
            return features
        by = {speaker: np.array(each, np.float32) for speaker, each in self.normalisers.items()}
        return features.map(lambda matrix, piece: normalised(matrix, by[piece.speaker]))


def speaker_of(utterance: Utterance, facts: Facts) -> str:
    """Where the input names no speaker, a long recording is its own and short ones share one."""
    if utterance.speaker == UNKNOWN_SPEAKER and facts.recording_duration > LONG_SECONDS:
        return utterance.recording.id
    return utterance.speaker


def store_path(corpus: Corpus, recipe: object) -> Path | None:
    """Where the cache keeps this corpus, going by what the file system says of its files.

    None if that cannot vouch for them: they are commands or arrays, or have only just changed.
    """
    listing = []
    for recording, utterances in corpus.by_recording().items():
        if not isinstance(recording.source, Path):
            return None
        try:
            status = recording.source.stat()
            if 0 <= time.time() - max(status.st_mtime, status.st_ctime) < _SETTLING_SECONDS:
                return None
            stamp = [status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns]
        except (OSError, ValueError):
            stamp = []
        spans = [(each.id, each.speaker, each.start, each.end) for each in utterances]
        listing.append((recording.id, recording.place, recording.channel, stamp, spans))
    if corpus.turns:
        recipe = recipe, [corpus.turns.get(each.id) for each in corpus.utterances]
    return entry_path(SHELF, digest(REVISION, recipe, listing))
