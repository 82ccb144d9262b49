"""From an utterance's analysis to its finished pieces: cutting, deltas and normalisation."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from beerlike.features.analysis import Analysis
from beerlike.features.cutting import cut, cut_at_turns, cut_matrix, voice_of
from beerlike.features.feature_set import BLANK, HUSH, PAUSE
from beerlike.features.loudness import runs
from beerlike.features.normalisation import moments, normalised, normaliser
from beerlike.features.pauses import find_hush, find_levels, find_pauses
from beerlike.features.settings import FeatureSettings
from beerlike.features.splice import add_deltas
from beerlike.formats.segments import Segment

# A piece shorter than this, such as a cough, shares its mean with its neighbours.
_NORMALISATION_SECONDS = 6.0


def finish_pieces(
    analysis: Analysis,
    statics: Callable[[np.ndarray], np.ndarray],
    settings: FeatureSettings,
    frame_shift: float,
    *,
    cutting: bool,
    turns: Sequence[Segment] = (),
) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Each piece's first frame, its (frames, dim) features and its (frames,) uint8 flags.

    turns: no piece then spans two of them, and the pieces come voice by voice.
    Normalisation by speaker is left to the caller, who sees all the utterances.
    """
    frames, decibels, blank, _ = analysis
    flags = (blank * BLANK).astype(np.uint8)
    spans = [(0, len(blank))]
    if decibels is not None:
        levels = find_levels(decibels, blank, frame_shift)
        pauses = find_pauses(levels)
        flags[pauses] |= PAUSE
        flags[find_hush(levels, pauses)] |= HUSH
        if cutting:
            spans = cut_at_turns(cut(levels), turns, frame_shift)
    elif cutting:
        spans = cut_matrix(frames, frame_shift)
    by_voice = defaultdict(list)
    for span in spans:
        by_voice[voice_of(*span, turns, frame_shift)].append(span)
    least_frames = _NORMALISATION_SECONDS / frame_shift
    for group in (group for own in by_voice.values() for group in _groups(own, least_frames)):
        parts = [slice(*span) for span in group]
        matrices = [_deltas(statics(frames[part]), blank[part], settings.deltas) for part in parts]
        if settings.normalise == "utterance":
            group_flags = np.concatenate([flags[part] for part in parts])
            total = moments(np.concatenate(matrices), group_flags, settings)
            by = normaliser(total, variance=settings.variance)
            matrices = [normalised(matrix, by) for matrix in matrices]
        for part, matrix in zip(parts, matrices, strict=True):
            yield part.start, matrix, flags[part]


def _deltas(matrix: np.ndarray, blank: np.ndarray, orders: int) -> np.ndarray:
    """No derivative reaches across the edge of digital silence."""
    if not blank.any():
        return add_deltas(matrix, orders)
    stretches = sorted(runs(blank) + runs(~blank))
    return np.concatenate([add_deltas(matrix[start:stop], orders) for start, stop in stretches])


def _groups(spans: list[tuple[int, int]], least_frames: float) -> Iterator[list[tuple[int, int]]]:
    remaining = sum(stop - start for start, stop in spans)
    group, frames = [], 0
    for start, stop in spans:
        group.append((start, stop))
        frames += stop - start
        remaining -= stop - start
        if remaining == 0 or min(frames, remaining) >= least_frames:
            yield group
            group, frames = [], 0
