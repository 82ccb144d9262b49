"""Stretches of utterances as a transcriber hears them, and cutting speech into phrases.

The features stay in the pieces that they were extracted in, whichever parts are transcribed. So
nothing is encoded again when a transcript grows.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from beerlike.encoders.encoded import Encoded, Rows
from beerlike.encoders.windows import MARGIN, halved, speech_spans
from beerlike.features.feature_set import FeatureSet
from beerlike.features.loudness import runs
from beerlike.formats.segments import NONSPEECH, Segment

FRAME_SHIFT = 0.01
STEP = 2
"""Frames in each step of a transcriber."""

# All in frames. A pause always ends a phrase if it is long, and usually if it is clear.
_LONG_PAUSE, _CLEAR_PAUSE = 100, 50
_SHORT_PHRASE, _LONGEST_PHRASE = 80, 900
_LEAST_SOUND, _LEAST_LEFTOVER = 15, 40


class Clip(NamedTuple):
    """The frames of an utterance from `start` to just before `stop`."""

    utterance: str
    start: int
    stop: int

    @property
    def segment(self) -> Segment:
        return Segment(FRAME_SHIFT * self.start, FRAME_SHIFT * self.stop, "")


class Phrasing:
    """Where the speech and the pauses lie in `features`, which have a row every 10 ms."""

    def __init__(self, features: FeatureSet) -> None:
        self.features = features
        heard: dict[str, list[np.ndarray]] = {}
        for place, piece in enumerate(features.pieces):
            spans = speech_spans(features.hush(place))
            steps = np.concatenate([np.arange(*span) for span in spans])
            heard.setdefault(piece.utterance, []).append(piece.first_frame + STEP * steps)
        self._steps = {name: np.concatenate(parts) for name, parts in heard.items()}

    def __contains__(self, utterance: str) -> bool:
        return utterance in self._steps

    def steps(self, clip: Clip) -> np.ndarray:
        """(steps,): the first frame of each step that is heard."""
        steps = self._steps[clip.utterance]
        return steps[slice(*np.searchsorted(steps, (clip.start, clip.stop)))]

    def phrases(
        self,
        utterance: str,
        taken: Sequence[Clip] = (),
        turns: Sequence[Segment] = (),
        other: Sequence[Segment] = (),
    ) -> list[Clip]:
        """The speech of an utterance that lies outside `taken`, cut at its pauses and turns.

        other: its marks. `nonspeech` is passed over, and a phrase ends where `foreign` does.
        """
        pieces = [(place, self.features.pieces[place]) for place in self.features.places[utterance]]
        length = pieces[-1][1].first_frame + pieces[-1][1].frames
        sound, quiet, free = np.zeros(length, bool), np.ones(length), np.ones(length, bool)
        for place, piece in pieces:
            own = slice(piece.first_frame, piece.first_frame + piece.frames)
            sound[own], quiet[own] = ~self.features.pauses(place), self.features.hush(place)
        for clip in taken:
            free[clip.start : clip.stop] = False
        for turn in turns[1:]:
            free[round(turn.start / FRAME_SHIFT) :][:1] = False
        for start, end, label, _ in other:
            marked = free[round(start / FRAME_SHIFT) : round(end / FRAME_SHIFT)]
            marked[:1] = marked[-1:] = False
            marked &= label != NONSPEECH
        found = []
        for first, last in runs(free):
            for start, stop, margins in _cut(sound[first:last], quiet[first:last]):
                # A transcript's own edges often shave a little off its words.
                is_leftover = (first and start == 0) or (last < length and first + stop == last)
                least = _LEAST_LEFTOVER if is_leftover else _LEAST_SOUND
                clip = Clip(utterance, first + margins[0], first + margins[1])
                is_heard = len(self.steps(clip)) >= halved(_LEAST_SOUND)
                if is_heard and sound[first + start : first + stop].sum() >= least:
                    found.append(clip)
        return found


class Clips(Phrasing):
    """Reads any clip of encoded `features`, without its long pauses."""

    features: Encoded

    def read(self, clip: Clip) -> Rows:
        """Each output's (steps, width), and the `energies`' (steps, STEP, bins).

        The clip must have a step.
        """
        steps, parts = self.steps(clip), []
        for place in self.features.places[clip.utterance]:
            _, _, first, frames = self.features.pieces[place]
            if first <= steps[-1] and first + frames > steps[0]:
                own = steps[(steps >= first) & (steps < first + frames)] - first
                energies = self.features[place].take(own[:, None] + np.arange(STEP), 0, mode="clip")
                rows = {name: of(place)[own // STEP] for name, of in self.features.outputs.items()}
                parts.append({"energies": energies, **rows})
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _cut(sound: np.ndarray, quiet: np.ndarray) -> Iterator[tuple[int, int, tuple[int, int]]]:
    """Each phrase's [start, stop), and the same with its share of the pauses beside it."""
    spans = [part for group in _grouped(runs(sound)) for part in _shortened(*group, sound, quiet)]
    stops = [None, *(stop for _, stop in spans)]
    starts = [*(start for start, _ in spans), None]
    # Faint sounds at the edge of speech pass for pause, so a phrase takes in a good part of one.
    reach = 4 * MARGIN
    for (start, stop), before, after in zip(spans, stops, starts[1:], strict=False):
        low = 0 if before is None else (before + start) // 2
        high = len(sound) if after is None else (stop + after) // 2
        yield start, stop, (max(low, start - reach), min(high, stop + reach))


def _grouped(sounds: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
    """Join sounds across brief pauses, and then short stretches across longer ones."""
    groups = list(sounds)
    for pause, short in ((_CLEAR_PAUSE, np.inf), (_LONG_PAUSE, _SHORT_PHRASE)):
        joined = groups[:1]
        for start, stop in groups[1:]:
            first, last = joined[-1]
            if start - last < pause and min(last - first, stop - start) < short:
                joined[-1] = first, stop
            else:
                joined.append((start, stop))
        groups = joined
    return groups


def _shortened(
    start: int, stop: int, sound: np.ndarray, quiet: np.ndarray
) -> list[tuple[int, int]]:
    """A stretch in parts that are not too long, cut where there is most pause and room noise."""
    parts = []
    while stop - start > _LONGEST_PHRASE:
        low = start + 2 * _SHORT_PHRASE
        high = min(start + _LONGEST_PHRASE, stop - 2 * _SHORT_PHRASE)
        stillness = np.convolve(
            quiet[low:high] + ~sound[low:high], np.hanning(_CLEAR_PAUSE), "same"
        )
        split = low + int(np.argmax(stillness)) if stillness.any() else (low + high) // 2
        parts.append((start, split - int(np.argmax(sound[start:split][::-1]))))
        start = split + int(np.argmax(sound[split:stop]))
    return [*parts, (start, stop)]
