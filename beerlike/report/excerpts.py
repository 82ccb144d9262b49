"""Choosing what the reader will hear, from few enough recordings to decode in a moment."""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from beerlike.corpus.recordings_table import Row
from beerlike.corpus.records import Recording
from beerlike.corpus.signal import RATE, read_signal
from beerlike.formats.audio.stream import UnusableAudio
from beerlike.formats.segments import Alignment, Segment
from beerlike.report.speakers import SpeakerTurns
from beerlike.threads import ordered_map

SECONDS_TO_DECODE = 300
FEWEST_RECORDINGS = 3


class Specimen(NamedTuple):
    """One place where a unit or a word was said, and the voice that said it."""

    utterance: str
    segment: Segment
    voice: str

    @property
    def span(self) -> "Span":
        return Span(self.utterance, self.segment.start, self.segment.end)


class Span(NamedTuple):
    """Seconds from the start of an utterance."""

    utterance: str
    start: float
    end: float

    @property
    def seconds(self) -> float:
        return self.end - self.start


def group_tokens(alignment: Alignment, voices: SpeakerTurns) -> dict[str, list[Specimen]]:
    """Each label's tokens, the commonest label first."""
    groups = defaultdict(list)
    for utterance, segments in alignment.items():
        for segment in segments:
            voice = voices.of(utterance, segment)
            groups[segment.label].append(Specimen(utterance, segment, voice))
    return dict(sorted(groups.items(), key=lambda group: (-len(group[1]), group[0])))


def best_first(tokens: Sequence[Specimen]) -> list[Specimen]:
    """Those that are confident and of a usual length go first."""
    lengths = [math.log(token.segment.end - token.segment.start + 1e-3) for token in tokens]
    usual = statistics.median(lengths or [0])
    faults = [
        0.25 * abs(length - usual) - (token.segment.confidence or 0)
        for token, length in zip(tokens, lengths, strict=True)
    ]
    return [tokens[index] for index in np.argsort(faults, kind="stable")]


def across_voices(tokens: Iterable[Specimen], count: int) -> list[Specimen]:
    """The first `count` tokens, if voices take turns."""
    seen: Counter[str] = Counter()
    turns = []
    for token in tokens:
        turns.append((seen[token.voice], token))
        seen[token.voice] += 1
    return [token for _, token in sorted(turns, key=lambda turn: turn[0])[:count]]


def choose_utterances(
    rows: Mapping[str, Row], groups: Iterable[Sequence[Specimen]], count: int
) -> set[str]:
    """The utterances of recordings that between them hold `count` tokens of each group.

    groups: tokens, best first. Every group gets one before any gets a second, the rarest first,
    for as long as SECONDS_TO_DECODE lasts.
    """
    recordings = {name: row.utterance.recording for name, row in rows.items()}
    audible = {each for each in set(recordings.values()) if each.has_sound and not each.is_gone}
    chosen: set[Recording] = set()
    seconds = 0.0
    # Among the better half, so that no example is there merely because it was at hand.
    candidates = [
        [token.utterance for token in tokens[: max(count, min(len(tokens) // 2, 1000))]]
        for tokens in sorted(groups, key=len)
    ]
    for wanted in range(1, count + 1):
        for names in candidates:
            if sum(recordings[name] in chosen for name in names) >= wanted:
                continue
            for name in names:
                recording, duration = recordings[name], rows[name].recording_duration
                fits = seconds + duration <= SECONDS_TO_DECODE or len(chosen) < FEWEST_RECORDINGS
                if fits and recording in audible and recording not in chosen:
                    chosen.add(recording)
                    seconds += duration
                    break
    return {name for name, recording in recordings.items() if recording in chosen}


def fitting(spans: Iterable[Span], seconds: float) -> list[Span]:
    """As many of the spans as fit into `seconds`, the earlier ones first."""
    kept = []
    for span in dict.fromkeys(spans):
        if span.seconds <= seconds:
            kept.append(span)
            seconds -= span.seconds
    return kept


def read_spans(
    rows: Mapping[str, Row], spans: Iterable[Span], muted: Alignment
) -> dict[Span, np.ndarray]:
    """The samples of each span that can still be read. Each recording is decoded once.

    muted: stretches that become silence. A span that lies mostly in them is left out.
    """
    groups = defaultdict(list)
    for span in spans:
        groups[rows[span.utterance].utterance.recording].append(span)

    def read(recording: Recording) -> dict[Span, np.ndarray]:
        try:
            signal = read_signal(recording)
        except UnusableAudio:
            return {}
        if abs(len(signal) / RATE - rows[groups[recording][0].utterance].recording_duration) > 0.1:
            return {}  # It has been edited since, and the times would point at other sounds.
        found = {}
        for span in groups[recording]:
            offset = rows[span.utterance].utterance.start
            first, last = (round((offset + time) * RATE) for time in (span.start, span.end))
            samples = signal[first:last]
            silent = np.zeros(len(samples), bool)
            for turn in muted.get(span.utterance, ()):
                low, high = (max(0, round((time - span.start) * RATE)) for time in turn[:2])
                silent[low:high] = True
            if len(samples) > 1 and silent.mean() < 0.5:
                found[span] = np.where(silent, np.float32(0), samples)
        return found

    return {span: samples for found in ordered_map(read, groups) for span, samples in found.items()}
