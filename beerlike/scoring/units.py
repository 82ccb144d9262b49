"""How well units match a reference's phones: information, boundaries and phone errors."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from beerlike.choices import SILENCE
from beerlike.formats.segments import SPOKEN_NOISE, STEPS_PER_SECOND, Alignment, Segment, to_step
from beerlike.formats.tiers import tile
from beerlike.scoring.boundaries import Detection, count_matches

TOLERANCE = 2
NOT_SPEECH = (SILENCE, SPOKEN_NOISE)


class Confusion(NamedTuple):
    """frames: (phones, units), the steps of the grid that each pair shares."""

    phones: list[str]
    units: list[str]
    frames: np.ndarray

    def best_phones(self) -> dict[str, str]:
        """The phone that each unit overlaps most."""
        rows = self.frames.argmax(axis=0)
        return {unit: self.phones[row] for unit, row in zip(self.units, rows, strict=True)}


class Grid(NamedTuple):
    """An utterance's rows on the grid: row i covers the steps from edges[i] to edges[i + 1]."""

    edges: list[int]
    labels: list[str]

    @property
    def boundaries(self) -> list[int]:
        return self.edges[1:-1]


def score_units(
    reference: Alignment,
    hypothesis: Alignment,
    phone_map: Mapping[str, str] | None = None,
    *,
    fold_last: bool = False,
) -> dict[str, float]:
    """The measures of docs/quality.md, in percent, over the utterances of `reference`.

    What the hypothesis does not cover, a whole utterance included, counts as silence.
    phone_map: folds the reference's labels first.
    fold_last: for "equivalent_per", match the units with the unfolded phones and then fold both
        sides, as Ondel et al. (2019) do.
    """
    pairs = _pairs(reference, hypothesis, phone_map)
    table = _confusion(pairs)
    matches = table.best_phones() if pairs else {}
    if pairs and phone_map and fold_last:
        unfolded = confusion(reference, hypothesis).best_phones()
        matches = {unit: phone_map.get(phone, phone) for unit, phone in unfolded.items()}
    speech = [phone not in NOT_SPEECH for phone in table.phones]
    nmi, pnmi = _information(table.frames)
    boundaries = Detection(
        expected=sum(len(phones.boundaries) for phones, _ in pairs),
        proposed=sum(len(units.boundaries) for _, units in pairs),
        hits=sum(
            count_matches(phones.boundaries, units.boundaries, TOLERANCE) for phones, units in pairs
        ),
    )
    return {
        "nmi": nmi,
        "speech_nmi": _information(table.frames[speech])[0],
        "pnmi": pnmi,
        "boundary_precision": boundaries.precision,
        "boundary_recall": boundaries.recall,
        "boundary_f": boundaries.f_score,
        "r_value": boundaries.r_value,
        "equivalent_per": _equivalent_per(pairs, matches),
        "units": len(table.units),
    }


def confusion(reference: Alignment, hypothesis: Alignment) -> Confusion:
    return _confusion(_pairs(reference, hypothesis, None))


def trivial_baseline(reference: Alignment) -> Alignment:
    """The reference's own pauses, and one label cut every 60 ms: it finds no phone at all."""
    baseline: Alignment = {}
    for utterance, segments in reference.items():
        baseline[utterance] = []
        for silent, group in groupby(tile(segments), lambda segment: segment.label == SILENCE):
            run = list(group)
            start, end = to_step(run[0].start), to_step(run[-1].end)
            edges = [*([start] if silent else range(start, end, 6)), end]
            times = [edge / STEPS_PER_SECOND for edge in edges]
            labels = [SILENCE if silent else "speech"] * len(times)
            baseline[utterance] += map(Segment, times, times[1:], labels)
    return baseline


def _pairs(
    reference: Alignment, hypothesis: Alignment, phone_map: Mapping[str, str] | None
) -> list[tuple[Grid, Grid]]:
    pairs = []
    for utterance, segments in reference.items():
        end = max((segment.end for segment in segments), default=0.0)
        if to_step(end):
            phones = _on_grid(segments, end, phone_map or {})
            pairs.append((phones, _on_grid(hypothesis.get(utterance, ()), end, {})))
    return pairs


def _on_grid(segments: Iterable[Segment], end: float, folding: Mapping[str, str]) -> Grid:
    grid, last = Grid([0], []), to_step(end)
    for segment in tile(segments, end):
        edge, label = min(to_step(segment.end), last), folding.get(segment.label, segment.label)
        if edge == grid.edges[-1]:
            continue
        if label in NOT_SPEECH and grid.labels[-1:] == [label]:
            grid.edges[-1] = edge
        else:
            grid.edges.append(edge)
            grid.labels.append(label)
    return grid


def _confusion(pairs: Sequence[tuple[Grid, Grid]]) -> Confusion:
    """Counted a stretch at a time, so that memory follows the rows and not the seconds."""
    phones, phone_codes, phone_ends = _rows([phones for phones, _ in pairs])
    units, unit_codes, unit_ends = _rows([units for _, units in pairs])
    ends = np.union1d(phone_ends, unit_ends)
    counts = np.zeros((len(phones), len(units)), np.int64)
    cells = phone_codes[phone_ends.searchsorted(ends)], unit_codes[unit_ends.searchsorted(ends)]
    np.add.at(counts, cells, np.diff(ends, prepend=0))
    return Confusion(phones, units, counts)


def _rows(grids: Sequence[Grid]) -> tuple[list[str], np.ndarray, np.ndarray]:
    """The labels in order; and with the grids end to end, each row's label among them and end."""
    names = sorted({label for grid in grids for label in grid.labels})
    index = {name: position for position, name in enumerate(names)}
    codes = np.array([index[label] for grid in grids for label in grid.labels], dtype=np.int64)
    lengths = np.array([step for grid in grids for step in np.diff(grid.edges)], dtype=np.int64)
    return names, codes, lengths.cumsum()


def _information(counts: np.ndarray) -> tuple[float, float]:
    """Mutual information as a percentage of the two entropies' mean, and of the phones' alone."""
    phones, units = _entropy(counts.sum(axis=1)), _entropy(counts.sum(axis=0))
    shared = min(phones + units - _entropy(counts), phones, units)
    if shared <= 0:
        return 0.0, 0.0
    return 200 * shared / (phones + units), 100 * shared / phones


def _entropy(counts: np.ndarray) -> float:
    shares = counts[counts > 0] / counts.sum()
    return float(-(shares * np.log(shares)).sum())


def _equivalent_per(pairs: Sequence[tuple[Grid, Grid]], matches: Mapping[str, str]) -> float:
    from rapidfuzz.distance import Levenshtein  # Every run loads this module, and few score.

    errors = length = 0
    for phones, units in pairs:
        spoken = _spoken(phones.labels)
        errors += Levenshtein.distance(spoken, _spoken(matches[unit] for unit in units.labels))
        length += len(spoken)
    return 100 * errors / max(length, 1)


def _spoken(labels: Iterable[str]) -> list[str]:
    return [label for label, _ in groupby(labels) if label != SILENCE]
