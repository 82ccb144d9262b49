"""Build a result's search index, or bring it up to date by hearing only what is new."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from beerlike.core.kernels.modes import plain_torch
from beerlike.corpus.phone_set import PHONES
from beerlike.corpus.recordings_table import Row
from beerlike.corpus.records import Corpus
from beerlike.encoders.finding import EncoderSettings, ready_encoder
from beerlike.errors import BeerlikeError
from beerlike.features.feature_set import FeatureSet
from beerlike.formats.segments import Alignment, Segment
from beerlike.ipa import IpaDecoder
from beerlike.progress import log, track
from beerlike.recognisers.loading import load_model
from beerlike.results.folder import ResultFolder
from beerlike.searching.describers import (
    Described,
    Describer,
    PhoneDescriber,
    UnitDescriber,
    frames_in_a_row,
)
from beerlike.searching.index import GAP, Index, IndexedUtterance, Scaling, row_type
from beerlike.storage.cache import digest
from beerlike.storage.spool import Spool
from beerlike.transcription import Transcriber

_SAMPLED_PIECES = 200


@plain_torch()
def describer_of(folder: Path, *, of_phones: bool = False) -> tuple[Describer, bool]:
    """The result's encoder, or failing that its units; and whether that is its own.

    of_phones: it must know phones, so the shipped encoder stands in for one that is lacking.
    """
    model = load_model(folder)
    encoders = [each.encoder for each in model.annotators if isinstance(each, IpaDecoder)]
    if isinstance(model, Transcriber):
        encoders.append(model.encoder)
    if encoder := next((each for each in encoders if each.network), None):
        return PhoneDescriber(encoder), True
    if of_phones:
        return PhoneDescriber(ready_encoder(EncoderSettings())), False
    return UnitDescriber(model, ResultFolder(folder).names().units), True


@plain_torch()
def build_index(
    folder: Path, rows: Sequence[Row], describer: Describer, stamp: str, earlier: Index | None
) -> Index:
    """The index of these utterances, with as many as can be taken from an `earlier` one."""
    result = ResultFolder(folder)
    corpus = result.corpus(rows)
    stamps = {
        each.id: digest(Corpus((each,), "").fingerprint(), corpus.turns.get(each.id))
        for each in corpus.utterances
    }
    heard_by, encoder = _identity(describer, stamps)
    kept = _reusable(earlier, heard_by, stamps)
    known = {entry.utterance for entry in kept}
    features = None
    if new := [row for row in rows if row.id not in known]:
        minutes = sum(row.duration for row in new) / 60
        log.info("indexing %.1f minutes of %s; later searches will be quick", minutes, folder)
        features = describer.prepare(corpus.subset(row.id for row in new) if kept else corpus)
        if lost := [row for row in features.recordings if not row.kept]:
            cause = f"{len(lost)} utterances cannot be read ({lost[0].path}: {lost[0].status})"
            if not (kept or features):
                raise BeerlikeError(f"{folder}: cannot be searched: {cause}. Restore them.")
            log.warning("%s: is searched only in part: %s", folder, cause)

    if earlier and kept:
        writer = _Writer(earlier, result.unwanted(rows))
        for entry in kept:
            writer.append(entry.utterance, entry.stamp, [earlier.read(entry.first, entry.rows)])
    else:
        assert features is not None
        scaling = _scaling(describer, features)
        phones = np.zeros((len(PHONES), scaling.dim)).tolist()
        step = frames_in_a_row(features) * features.frame_shift
        knows_phones = isinstance(describer, PhoneDescriber)
        blank = Index(Spool(), (), scaling, "", heard_by, encoder, step, phones * knows_phones)
        writer = _Writer(blank, result.unwanted(rows))
    if features:
        pieces = track(describer.describe(features), "indexing", len(features))
        for name, own in groupby(pieces, lambda piece: piece.utterance):
            writer.append(name, stamps[name], writer.rows(own))
    return replace(writer.finished(), stamp=stamp, encoder=encoder)


def _identity(
    describer: Describer, stamps: Mapping[str, str]
) -> tuple[str, dict[str, object] | None]:
    """An index's `heard_by` and `encoder`."""
    if isinstance(describer, PhoneDescriber):
        encoder = describer.encoder
        named = encoder.stored().description if encoder.shipped else None
        return digest(encoder.fingerprint), named
    assert isinstance(describer, UnitDescriber)
    # Such a model adapts to each speaker, so an utterance's rows depend on all the others.
    return digest(describer.model.fingerprint(), describer.names, stamps), None


def _reusable(
    earlier: Index | None, heard_by: str, stamps: Mapping[str, str]
) -> list[IndexedUtterance]:
    """Its entries that still hold; none if they are too few for its scaling to suit the rest."""
    if earlier is None or earlier.heard_by != heard_by:
        return []
    kept = [entry for entry in earlier.entries if stamps.get(entry.utterance) == entry.stamp]
    return kept if 2 * len(kept) >= len(stamps) else []


def _scaling(describer: Describer, features: FeatureSet) -> Scaling:
    sample = list(describer.describe(features[:: -(-len(features) // _SAMPLED_PIECES)]))
    quiet = np.concatenate([each.quiet for each in sample])
    columns = zip(*(each.parts for each in sample), strict=True)
    parts = [np.vstack(column)[~quiet | quiet.all()] for column in columns]
    centres = [part.mean(axis=0, dtype=float).tolist() for part in parts]
    return Scaling(centres, [axes.tolist() for axes in describer.axes(parts)])


class _Writer:
    """Fills an index that has the scaling of `like`, and goes on from its sums of phones."""

    def __init__(self, like: Index, unwanted: Alignment) -> None:
        self._like, self._unwanted = like, unwanted
        self._spool, self._phones = Spool(), np.array(like.phones)
        self._entries: list[IndexedUtterance] = []

    def rows(self, pieces: Iterable[Described]) -> Iterator[np.ndarray]:
        for _, times, quiet, parts, phones in pieces:
            vectors = self._like.scaling(parts)
            if len(self._phones):
                self._phones += phones.T @ vectors.astype(np.float32)
            rows = np.zeros(len(times) + 1, row_type(vectors.shape[1]))
            rows["time"] = np.append(np.round(1000 * times), GAP)
            rows["quiet"], rows["vector"][:-1] = np.append(quiet, True), vectors
            yield rows

    def append(self, utterance: str, stamp: str, parts: Iterable[np.ndarray]) -> None:
        first = self._entries[-1].first + self._entries[-1].rows if self._entries else 0
        stretches: Sequence[Segment] = self._unwanted.get(utterance, ())
        edges, count = np.array([edge for each in stretches for edge in each[:2]]), 0
        for rows in parts:
            middles = rows["time"] / 1000 + self._like.step / 2
            rows["unwanted"] = np.searchsorted(edges, middles, side="right") % 2 == 1
            self._spool.append(rows)
            count += len(rows)
        self._entries.append(IndexedUtterance(utterance, first, count, stamp))

    def finished(self) -> Index:
        phones = self._phones.tolist()
        return replace(self._like, spool=self._spool, entries=self._entries, phones=phones)
