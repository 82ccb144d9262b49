"""Subtitles, which pysubs2 reads: SubRip, WebVTT and SubStation."""

import html
import re
from pathlib import Path

from beerlike.errors import BeerlikeError
from beerlike.formats.segments import Segment

SUBTITLE_SUFFIXES = (".srt", ".vtt", ".ass", ".ssa")

_CUE = re.compile(r"^[ \t]*\d[\d:.,]{4,12} *--> *\d", re.MULTILINE)
_VOICE = re.compile(r"<v(?:\.[^\s<>]*)? +([^<>]*)>")
# Ruby gives a reading of the text beside it. The other tags style the text, or time its words.
_MARKUP = re.compile(r"<rt>[^<>]*|</?(?:[bcisuv]|font|lang|ruby|rt|\d[\d:.]*)\b[^<>]*>", re.I)


def has_cues(text: str) -> bool:
    """Whether it has a line of times as SubRip and WebVTT write them."""
    return bool(_CUE.search(text))


def parse_subtitles(text: str, path: Path) -> list[tuple[str, Segment]]:
    """Each cue, after its speaker if the format names one. Its lines stay apart."""
    import pysubs2

    form = "ass" if path.suffix.lower() in SUBTITLE_SUFFIXES[2:] else "srt"
    form = "vtt" if text.lstrip().startswith("WEBVTT") else form
    try:
        events = pysubs2.SSAFile.from_string(text, form, keep_html_tags=True).get_text_events()
    except (pysubs2.Pysubs2Error, ValueError, LookupError, ArithmeticError):
        events = []
    if len(events) < len(_CUE.findall(text)) or (not events and text.strip() not in ("", "WEBVTT")):
        raise BeerlikeError(
            f"{path}: cannot be read as subtitles. Give each a line of times such as "
            "'00:00:01,500 --> 00:00:03,000', or save it again in a subtitle editor."
        )
    cues = []
    for event in events:
        # pysubs2 leaves WebVTT's notes, and the name of the next cue, after the blank line.
        event.text = re.split(r"\\N\s*\\N", event.text)[0]
        voices = set(_VOICE.findall(event.text))
        said = html.unescape(_MARKUP.sub("", event.plaintext))
        speaker = voices.pop() if len(voices) == 1 else event.name
        cues.append((speaker.strip(), Segment(event.start / 1000, event.end / 1000, said)))
    return cues
