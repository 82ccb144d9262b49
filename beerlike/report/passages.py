"""Finding stretches of speech that are typical of a corpus, and of each voice in it."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import pairwise

from beerlike.formats.segments import Segment
from beerlike.report.content import Content
from beerlike.report.excerpts import Span, Specimen
from beerlike.report.speakers import PAUSES, SpeakerTurns
from beerlike.results.names import lies_in

PASSAGE_SECONDS = 3.0
MARGIN_SECONDS = 0.1
LINE_SECONDS = 1.1
MOST_CANDIDATES = 3000
MAIN_VOICE_SHARE = 0.15


def typical_stretches(content: Content, voices: SpeakerTurns) -> list[Specimen]:
    """Stretches of at most PASSAGE_SECONDS, each with a confidence that says how typical it is.

    That is the Bhattacharyya coefficient between the shares of time that the units have in it and
    in all the speech. So it falls with pauses, with rare sounds, and with one sound held for long.
    The most typical comes first. A stretch ends where another voice begins.
    """
    unwanted = {*PAUSES, *(unit for unit, name in content.names.items() if name in PAUSES)}
    speech = {
        name: [
            segment
            for segment in content.units[name]
            if segment.label not in unwanted and not lies_in(segment, content.other.get(name, ()))
        ]
        for name in content.rows
    }
    overall = _seconds_by_label(segment for segments in speech.values() for segment in segments)
    total = sum(overall.values()) or 1
    openings = [(name, index) for name in speech for index in _openings(speech[name])]
    found = []
    for name, first in openings[:: 1 + len(openings) // MOST_CANDIDATES]:
        start = max(speech[name][first].start - MARGIN_SECONDS, 0)
        limit = min(start + PASSAGE_SECONDS, content.units[name][-1].end)
        voice = voices.of(name, speech[name][first])
        said = []
        for segment in speech[name][first : bisect_left(speech[name], (limit,))]:
            if voices.of(name, segment) != voice:
                break
            said.append(segment._replace(end=min(segment.end, limit)))
        if not said:
            continue
        end, inside = min(said[-1].end + MARGIN_SECONDS, limit), _seconds_by_label(said)
        overlap = sum(math.sqrt(inside[label] * overall[label]) for label in inside)
        typicality = overlap / math.sqrt(PASSAGE_SECONDS * total)
        found.append(Specimen(name, Segment(start, end, voice, typicality), voice))
    return sorted(found, key=lambda stretch: -(stretch.segment.confidence or 0))


def choose_passages(
    stretches: Sequence[Specimen], voices: SpeakerTurns, heard: Collection[str], count: int
) -> list[Specimen]:
    """The most typical of each main voice, then the next best. Ignored voices are left out.

    heard: utterances that will be decoded anyway, and so are preferred.
    """
    kept = {voice: time for voice, time in voices.seconds.items() if voice not in voices.ignored}
    main = [voice for voice, time in kept.items() if time >= MAIN_VOICE_SHARE * sum(kept.values())]
    ranked = sorted(
        (stretch for stretch in stretches if stretch.voice in (main or kept)),
        key=lambda stretch: stretch.utterance not in heard,
    )
    best = {stretch.voice: stretch for stretch in reversed(ranked)}
    return apart([*(best[voice] for voice in main if voice in best), *ranked], count)


def apart(stretches: Iterable[Specimen], count: int) -> list[Specimen]:
    """The first `count` stretches that do not overlap."""
    chosen: list[Specimen] = []
    for stretch in stretches:
        if len(chosen) == count:
            break
        if not any(_overlap(stretch, other) for other in chosen):
            chosen.append(stretch)
    return chosen


def tiers_within(span: Span, content: Content) -> dict[str, list[Segment]]:
    """The segments that reach into `span`, by tier.

    The page itself draws the names, as they are edited, and a passage has only one voice.
    """
    return {
        name: [
            segment
            for segment in content.tiers[name].get(span.utterance, [])
            if segment.end > span.start and segment.start < span.end
        ]
        for name in content.tiers
        if name not in ("names", "speakers", "other")
    }


def line_spans(span: Span, segments: Sequence[Segment]) -> list[Span]:
    """`span` in lines of at most LINE_SECONDS, broken between segments where there is a choice."""
    lines, start = [], span.start
    while span.end - start > LINE_SECONDS:
        edges = [each.end for each in segments if 0.5 <= (each.end - start) / LINE_SECONDS <= 1]
        lines.append(Span(span.utterance, start, max(edges, default=start + LINE_SECONDS)))
        start = lines[-1].end
    return [*lines, Span(span.utterance, start, span.end)]


def _openings(speech: Sequence[Segment]) -> list[int]:
    """Where a stretch may begin: after a pause, or once a passage has gone by without one."""
    openings = [0] if speech else []
    for index, (before, segment) in enumerate(pairwise(speech), 1):
        since = segment.start - speech[openings[-1]].start
        if segment.start - before.end >= MARGIN_SECONDS or since >= PASSAGE_SECONDS:
            openings.append(index)
    return openings


def _seconds_by_label(segments: Iterable[Segment]) -> Mapping[str, float]:
    seconds: dict[str, float] = defaultdict(float)
    for segment in segments:
        seconds[segment.label] += segment.end - segment.start
    return seconds


def _overlap(one: Specimen, other: Specimen) -> bool:
    first, second = one.segment, other.segment
    meet = first.start < second.end and second.start < first.end
    return meet and one.utterance == other.utterance
