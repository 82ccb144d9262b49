"""The hits of a search as one HTML page, on which each can be heard in its context."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from beerlike.corpus.recordings_table import Row
from beerlike.formats.segments import Alignment
from beerlike.report.excerpts import Span, Specimen, fitting, read_spans
from beerlike.report.media import sound_address
from beerlike.report.page import filled
from beerlike.report.speakers import PAUSES

SIGNATURE = "<!-- beerlike: hits of a search -->"
"""At the top of the page, to show that a later search may replace it."""
CONTEXT_SECONDS = 1.5
# This much FLAC keeps the page under 20 MB.
SECONDS_OF_SOUND = 500


class Shown(NamedTuple):
    """A hit on the page. Its token's label is what was said there, and its confidence the score.

    sound: a data address, which holds the seconds of `clip`. before, after: the words around it.
    """

    token: Specimen
    clip: Span
    sound: str
    before: str
    after: str


def render_hits(
    title: str,
    sought: str,
    hits: Sequence[Specimen],
    rows: Mapping[str, Row],
    words: Alignment,
    muted: Alignment,
) -> str:
    """hits: best first. words: the transcript, if there is one. muted: what may not be heard."""
    clips = [_with_context(hit.span, rows[hit.utterance]) for hit in hits]
    sounds = read_spans(rows, fitting(clips, SECONDS_OF_SOUND), muted)
    shown = []
    for hit, clip in zip(hits, clips, strict=True):
        edges = clip.start, hit.segment.start, hit.segment.end, clip.end
        before, said, after = (
            " ".join(
                word.label
                for word in words.get(hit.utterance, ())
                if start <= (word.start + word.end) / 2 < end and word.label not in PAUSES
            )
            for start, end in pairwise(edges)
        )
        sound = sound_address(sounds[clip]) if clip in sounds else ""
        token = hit._replace(segment=hit.segment._replace(label=said))
        shown.append(Shown(token, clip, sound, before, after))
    values = {"title": title, "sought": sought, "shown": shown, "rows": rows}
    return filled("hits.html.jinja", ("hits.js", "player.js"), values | {"mark": SIGNATURE})


def _with_context(hit: Span, row: Row) -> Span:
    start, end = hit.start - CONTEXT_SECONDS, hit.end + CONTEXT_SECONDS
    return Span(hit.utterance, max(start, 0), min(end, row.duration))
