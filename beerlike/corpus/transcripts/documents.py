"""One file that may transcribe a recording: its tiers, or its plain text."""

import re
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from beerlike.errors import BeerlikeError
from beerlike.formats.drafts import DRAFT_TIER, GIVEN_TIER, Added, is_untouched, read_added
from beerlike.formats.elan import Medium, read_elan_document
from beerlike.formats.labels import UNNAMED, read_label_tiers
from beerlike.formats.segments import SPOKEN_NOISE, Segment
from beerlike.formats.text import read_lines
from beerlike.formats.tiers import LONGEST, NEARLY, SILENT_LABELS, Tier
from beerlike.formats.typed import visible
from beerlike.progress import log

SUFFIXES = (".eaf", ".textgrid", ".lab", ".txt")
"""In order of preference."""

_MOST_TEXT_BYTES = 16 * 2**20
# SayMore marks a stretch that is not to be transcribed with %ignore%, and MAUS a pause with <p:>.
_NOT_SPEECH = {*SILENT_LABELS, "sil", "sp", "<sil>", "<p:>", "%ignore%", "%junk%"}
_OUR_TIER = re.compile(
    rf"({DRAFT_TIER}|{GIVEN_TIER}|units|confidence|names|ipa|words|phones|sounds|tones|pitch"
    r"|speakers)(?:-\d+|@.+)*"
)
# The first and last sample of a TIMIT sentence, or of a label in HTK's form.
_SAMPLES = re.compile(r"\d+\s+\d{3,}\s+(.+?)(?:\s+-\d+\.\d+)?")


@dataclass(frozen=True)
class Layer:
    """A tier with intervals. number: its place in the file, from 1. segments: those with speech."""

    number: int
    name: str
    segments: Sequence[Segment]
    speaker: str = ""
    kind: str = ""


@dataclass(frozen=True)
class Document:
    """layers: those that people made. The next three are the tiers of an export of drafts.

    drafts: those that nobody has touched. corrected: the others, and the phrases that the export
    was given. made: its further tiers, which are read only if they are asked for by name.
    text: all that a file without tiers says. media: what an ELAN file links to.
    """

    path: Path
    layers: Sequence[Layer] = ()
    drafts: Sequence[Layer] = ()
    corrected: Sequence[Layer] = ()
    made: Sequence[Layer] = ()
    text: str = ""
    media: Sequence[Medium] = ()


def read_document(path: Path) -> Document:
    if path.suffix.lower() == ".eaf":
        tiers, media, speakers, kinds, root = read_elan_document(path)
        layers = _layers(path, tiers, speakers, kinds)
        return replace(_sorted(path, layers, read_added(root, path)), media=media)
    found = read_label_tiers(path)
    if found is None:
        return Document(path, text=_plain_text(path))
    if [tier.name for tier in found] == [UNNAMED] and _is_exported_track(found[0].segments or ()):
        return Document(path)
    return _sorted(path, _layers(path, found, {}, {}), None)


def is_named_as_ours(tier: str) -> bool:
    """Whether an export might have a tier of this name."""
    return bool(_OUR_TIER.fullmatch(tier))


def _layers(
    path: Path, tiers: Sequence[Tier], speakers: Mapping[str, str], kinds: Mapping[str, str]
) -> list[Layer]:
    layers = []
    for number, (name, segments) in enumerate(tiers, 1):
        if segments is None:
            continue
        spoken = []
        for start, end, label, _ in segments:
            if not -LONGEST <= start <= end <= LONGEST:
                raise BeerlikeError(
                    f"{path}: in the tier '{name}', '{label:.40}' cannot last from {start:g} to "
                    f"{end:g} s. Correct the times."
                )
            if end > start and visible(label).strip() not in _NOT_SPEECH:
                spoken.append(Segment(start, end, " ".join(label.split())))
        spoken.sort(key=lambda segment: segment[:2])
        layers.append(Layer(number, name, spoken, speakers.get(name, ""), kinds.get(name, "")))
    return layers


def _sorted(path: Path, layers: Sequence[Layer], added: Added | None) -> Document:
    """Set our own tiers apart from a person's. added: what the file says that an export added."""
    roles = {
        layer.number: ours[1]
        for layer in layers
        if (ours := _OUR_TIER.fullmatch(layer.name)) and (not added or layer.name in added.tiers)
    }

    def having(*wanted: str) -> list[Layer]:
        return [layer for layer in layers if roles.get(layer.number) in wanted]

    is_of_units = any(map(_is_of_units, having("units")))
    is_of_units = is_of_units or {"units", "confidence"} <= set(roles.values())
    if not (is_of_units or added or having(DRAFT_TIER)):
        return Document(path, layers)
    theirs = [layer for layer in layers if layer.number not in roles]
    made = [] if is_of_units else having("words", "phones", "sounds")
    if not (added or having("words")):
        if any(layer.segments for layer in having(DRAFT_TIER)):
            log.warning(
                "%s: with no tier 'words', nothing shows which drafts were corrected, so none is "
                "read. `--tier %s` reads them all.",
                *(path, DRAFT_TIER),
            )
        return Document(
            path, theirs, having(DRAFT_TIER), having(GIVEN_TIER), made + having(DRAFT_TIER)
        )
    drafts: list[Layer] = []
    corrected = having(GIVEN_TIER)
    for layer in having(DRAFT_TIER):
        originals = added.drafts if added else _as_the_words_have_it(layer, having("words"))
        is_same = is_untouched(layer.segments, originals)
        for found, wanted in ((drafts, True), (corrected, False)):
            rows = [
                row for row, same in zip(layer.segments, is_same, strict=True) if same == wanted
            ]
            found.append(replace(layer, segments=rows))
    return Document(path, theirs, drafts, corrected, made)


def _as_the_words_have_it(drafts: Layer, words: Sequence[Layer]) -> list[Segment]:
    """A TextGrid has no place for a record, but its words still show what each draft said."""
    found = []
    for layer in words:
        spoken = [row for row in layer.segments if row.label != SPOKEN_NOISE]
        middles = [(row.start + row.end) / 2 for row in spoken]
        for start, end, *_ in drafts.segments:
            inside = spoken[bisect_left(middles, start) : bisect_left(middles, end)]
            found.append(Segment(start, end, " ".join(row.label for row in inside)))
    return found


def _is_of_units(layer: Layer) -> bool:
    return all(re.fullmatch(r"u\d+", segment.label) for segment in layer.segments)


def _is_exported_track(segments: Sequence[Segment]) -> bool:
    """Our labels for Audacity leave no gap from 0 on, and hold no spaces."""
    ends = [0.0, *(segment.end for segment in segments)]
    return len(segments) > 1 and all(
        abs(segment.start - end) < NEARLY and " " not in segment.label
        for segment, end in zip(segments, ends, strict=False)
    )


def _plain_text(path: Path) -> str:
    lines = [" ".join(line.split()) for _, line in read_lines(path, max_bytes=_MOST_TEXT_BYTES)]
    timed = [_SAMPLES.fullmatch(line) for line in lines]
    if all(timed):
        lines = [row[1] for row in timed if row and row[1] not in _NOT_SPEECH]
    return " ".join(lines)
