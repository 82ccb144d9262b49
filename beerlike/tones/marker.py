"""A tone for each syllable of the draft in IPA, from the pitch of its vowel."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple, Self

import numpy as np
import torch

from beerlike.choices import SILENCE
from beerlike.corpus.phone_set import VOWELS
from beerlike.corpus.records import Corpus
from beerlike.features.extract import extract_pitch
from beerlike.features.feature_set import FeatureSet
from beerlike.formats.segments import Alignment, Segment
from beerlike.ipa import IPA_TIER
from beerlike.recognisers.annotator import Annotator
from beerlike.results.annotations import Annotations
from beerlike.storage.model_files import Stored
from beerlike.tones.levels import find_register

KIND = TIER = "tones"
TONE_FRAMES = 10
"""A vowel's tone is that of its first frames. A phrase's end pulls later ones down."""
STRAY_SEMITONES = 8
"""A pitch this far from the median of its piece is taken for an error of an octave."""
TAIL_SECONDS = 0.12
"""A syllable takes in this much of a pause after it, since the draft ends a fading vowel early."""
CONTOUR_FRAMES = 18
"""A shorter vowel has one tone, however its pitch moves."""
_SECONDS_BETWEEN_UTTERANCES = 100


class Syllable(NamedTuple):
    """Times are in seconds. since_pause: from the last pause to its vowel."""

    start: float
    end: float
    vowel: Segment
    since_pause: float


class _Voiced(NamedTuple):
    """A syllable with the pitch of its vowel, and that near its two ends, in semitones."""

    utterance: str
    syllable: Syllable
    time: float
    pitches: tuple[float, float, float]


@dataclass(frozen=True)
class ToneMarker(Annotator):
    """Writes the tier `tones`: T1 for the lowest of `levels`, and T2T1 for a fall."""

    levels: int
    vowels: Sequence[str] = VOWELS

    def annotate(self, corpus: Corpus, so_far: Annotations) -> Annotations:
        tier: Alignment = {name: [] for name in so_far.tiers[IPA_TIER]}
        speakers = _by_speaker(extract_pitch(corpus), so_far.tiers[IPA_TIER], self.vowels)
        for voiced in speakers.values():
            for each, label in zip(voiced, self._labels(voiced), strict=True):
                tier[each.utterance].append(Segment(each.syllable.start, each.syllable.end, label))
        return Annotations({TIER: {name: sorted(rows) for name, rows in tier.items() if rows}})

    def _labels(self, voiced: Sequence[_Voiced]) -> Iterator[str]:
        middle, first, last = np.array([each.pitches for each in voiced]).T
        times, since = np.array([(each.time, each.syllable.since_pause) for each in voiced]).T
        register = find_register(middle, times, since, self.levels)
        level, opening, closing = (1 + register.level(each) for each in (middle, first, last))
        moves = (opening != closing) & (np.abs(last - first) >= register.step)
        for at, moving in enumerate(moves):
            yield f"T{opening[at]}T{closing[at]}" if moving else f"T{level[at]}"

    def to(self, device: torch.device) -> None:
        """It has no network."""

    def stored(self) -> Stored:
        return Stored(KIND, {"levels": self.levels, "vowels": list(self.vowels)}, {})

    @classmethod
    def from_stored(cls, stored: Stored) -> Self:
        vowels = tuple(map(str, stored.description.get("vowels", VOWELS)))
        return cls(int(stored.description["levels"]), vowels)


def syllables(sounds: Sequence[Segment], nuclei: Sequence[str] = VOWELS) -> Iterator[Syllable]:
    """One for each vowel. Two meet half way between their vowels, as their tones do."""
    runs = [list(run) for _, run in groupby(sounds, lambda sound: sound.label == SILENCE)]
    for run, pause in pairwise([*runs, runs[-1]]):
        vowels = [sound for sound in run if sound.label in nuclei]
        meetings = [(before.end + after.start) / 2 for before, after in pairwise(vowels)]
        edges = [run[0].start, *meetings, min(run[-1].end + TAIL_SECONDS, pause[-1].end)]
        for start, end, vowel in zip(edges, edges[1:], vowels, strict=False):
            yield Syllable(
                round(start, 3), min(round(end, 3), edges[-1]), vowel, vowel.start - run[0].start
            )


def _by_speaker(
    pitch: FeatureSet, sounds: Alignment, vowels: Sequence[str]
) -> dict[str, list[_Voiced]]:
    """Each speaker's syllables, but for those of pieces with no voice."""
    found, offset = defaultdict(list), 0.0
    for name, group in groupby(range(len(pitch)), lambda place: pitch.pieces[place].utterance):
        waiting = list(syllables(sounds[name], vowels))[::-1]
        for place in group:
            piece, own = pitch.pieces[place], []
            stop = (piece.first_frame + piece.frames - 0.5) * pitch.frame_shift
            while waiting and waiting[-1].vowel.start < stop:
                own.append(waiting.pop())
            if not (track := _Track.of(pitch[place][:, 0], piece.first_frame, pitch.frame_shift)):
                continue
            for syllable in own:
                time = offset + syllable.vowel.start
                found[piece.speaker].append(_Voiced(name, syllable, time, track.pitches(syllable)))
        offset += sounds[name][-1].end + _SECONDS_BETWEEN_UTTERANCES
    return found


@dataclass(frozen=True)
class _Track:
    """A piece's pitch in semitones, with straight lines through its gaps."""

    semitones: np.ndarray
    first_frame: int
    frame_shift: float

    @classmethod
    def of(cls, hertz: np.ndarray, first_frame: int, frame_shift: float) -> Self | None:
        if not len(frames := np.flatnonzero(hertz)):
            return None
        semitones = 12 * np.log2(hertz[frames])
        sound = np.abs(semitones - np.quantile(semitones, 0.5, method="lower")) < STRAY_SEMITONES
        whole = np.interp(np.arange(len(hertz)), frames[sound], semitones[sound])
        return cls(whole, first_frame, frame_shift)

    def pitches(self, syllable: Syllable) -> tuple[float, float, float]:
        first = min(self._frame(syllable.vowel.start), len(self.semitones) - 1)
        semitones = self.semitones[first : max(self._frame(syllable.vowel.end), first + 1)]
        tone = float(np.median(semitones[:TONE_FRAMES]))
        if len(semitones) < CONTOUR_FRAMES:
            return tone, tone, tone
        opening, _, closing = map(np.median, np.array_split(semitones, 3))
        return tone, float(opening), float(closing)

    def _frame(self, seconds: float) -> int:
        return max(0, round(seconds / self.frame_shift) - self.first_frame)
