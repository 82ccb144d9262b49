"""Cut a long utterance at its pauses into pieces that a recursion can hold."""

from bisect import bisect_right
from collections.abc import Callable, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from beerlike.features.loudness import runs
from beerlike.features.pauses import Levels, find_room_noise
from beerlike.formats.segments import Segment, label_at

LONG_SECONDS = 30.0

_BLANK_SECONDS = 0.3
_MARGIN_SECONDS = 0.5
_PIECE_SECONDS = (4.0, 15.0)
_SHORTEST_FRAMES = 5
_CHANGE_FRAMES = 3
_SLOWEST_SHIFT = 0.1


def cut(levels: Levels) -> list[tuple[int, int]]:
    """The [start, stop) frames of each piece. What lies between them is silence.

    Stretches of digital silence are always left out. In a long utterance so is room noise
    that lies far from any sound, and what remains is split where it is quietest.
    """
    decibels, blank, frame_shift, _ = levels
    kept = sounding(blank, frame_shift)
    if np.count_nonzero(kept) * frame_shift <= LONG_SECONDS:
        return _not_tiny(runs(kept)) or [(0, len(blank))]
    margin = round(_MARGIN_SECONDS / frame_shift)
    for start, stop in runs(find_room_noise(levels)):
        first, last = start + margin * (start > 0), stop - margin * (stop < len(blank))
        kept[first : max(first, last)] = False
    width = 1 + 2 * round(0.15 / frame_shift)
    loudness = np.convolve(decibels.mean(axis=1).clip(-100), np.hanning(width + 2)[1:-1], "same")
    pieces = _split(runs(kept), lambda first, last: loudness[first:last], frame_shift)
    return _not_tiny(pieces) or [(0, min(_piece_frames(frame_shift)[1], len(blank)))]


def cut_matrix(frames: np.ndarray, frame_shift: float) -> list[tuple[int, int]]:
    """Pieces that cover a ready-made (frames, dim) matrix.

    It does not tell which frames are quiet. So a long one is split where it changes most, since
    the end of a piece is also the end of a unit.
    """

    def steadiness(first: int, last: int) -> np.ndarray:
        near = frames[first - _CHANGE_FRAMES : last + _CHANGE_FRAMES - 1].astype(np.float64)
        means = sliding_window_view(near, _CHANGE_FRAMES, axis=0).mean(axis=2)
        changes = (means[_CHANGE_FRAMES:] - means[:-_CHANGE_FRAMES]) ** 2
        return -(changes / (near.var(axis=0) + 1e-30)).sum(axis=1)

    whole = [(0, len(frames))]
    is_long = len(frames) * frame_shift > LONG_SECONDS
    return _split(whole, steadiness, frame_shift) if is_long else whole


def _split(
    spans: Sequence[tuple[int, int]], costs: Callable[[int, int], np.ndarray], frame_shift: float
) -> list[tuple[int, int]]:
    """The spans in short pieces. costs: of starting a piece at each frame from first to last."""
    shortest, longest = _piece_frames(frame_shift)
    pieces = []
    for start, stop in spans:
        while stop - start > longest:
            earliest, latest = start + shortest, min(start + longest, stop - shortest)
            split = earliest + int(np.argmin(costs(earliest, latest)))
            pieces.append((start, split))
            start = split
        pieces.append((start, stop))
    return pieces


def _piece_frames(frame_shift: float) -> tuple[int, int]:
    """The least and the most. Even at a very slow rate of frames, a piece has room for units."""
    shortest, longest = (round(each / min(frame_shift, _SLOWEST_SHIFT)) for each in _PIECE_SECONDS)
    return shortest, longest


def cut_at_turns(
    spans: Sequence[tuple[int, int]], turns: Sequence[Segment], frame_shift: float
) -> list[tuple[int, int]]:
    """The spans, cut again wherever another voice takes over."""
    changes = [round(turn.start / frame_shift) for turn in turns[1:]]
    pieces = []
    for start, stop in spans:
        for change in changes[bisect_right(changes, start) : bisect_right(changes, stop)]:
            if min(change - start, stop - change) >= _SHORTEST_FRAMES:
                pieces.append((start, change))
                start = change
        pieces.append((start, stop))
    return pieces


def voice_of(start: int, stop: int, turns: Sequence[Segment], frame_shift: float) -> str:
    """Whose these frames are; empty if there are no turns."""
    return label_at(turns, (start + stop) / 2 * frame_shift) if turns else ""


def sounding(blank: np.ndarray, frame_shift: float) -> np.ndarray:
    """(frames,) bool: all but the digital silences that are too long to be a stop's closure."""
    kept = np.ones(len(blank), bool)
    for start, stop in runs(blank):
        if (stop - start) * frame_shift >= _BLANK_SECONDS:
            kept[start:stop] = False
    return kept


def _not_tiny(pieces: list[tuple[int, int]]) -> list[tuple[int, int]]:
    return [(start, stop) for start, stop in pieces if stop - start >= _SHORTEST_FRAMES]
