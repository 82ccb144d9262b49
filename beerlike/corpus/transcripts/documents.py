"""One file that may transcribe a recording: its tiers, or its plain text."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from beerlike.errors import BeerlikeError
from beerlike.formats.elan import Medium, read_elan_document
from beerlike.formats.labels import UNNAMED, read_tiers
from beerlike.formats.segments import Segment
from beerlike.formats.text import read_lines
from beerlike.formats.tiers import LONGEST, NEARLY, SILENT_LABELS, Tier
from beerlike.formats.typed import visible

SUFFIXES = (".eaf", ".textgrid", ".lab", ".txt")
"""In order of preference."""

DRAFT_TIER = "draft"
"""What an export calls its tier of drafts. Further ones are `draft-2`, or `draft@<speaker>`."""

_MOST_TEXT_BYTES = 16 * 2**20
# SayMore marks a stretch that is not to be transcribed with %ignore%, and MAUS a pause with <p:>.
_NOT_SPEECH = {*SILENT_LABELS, "sil", "sp", "<sil>", "<p:>", "%ignore%", "%junk%"}
_OUR_TIER = re.compile(
    rf"({DRAFT_TIER}|units|confidence|ipa|words|phones|sounds|tones|pitch)(?:-\d+|@.+)*"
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
    """layers: those that people made. drafts: those that an export of drafts added.

    made: the other tiers of an export of drafts, read only if they are asked for by name.
    text: all that a file without tiers says. media: what an ELAN file links to.
    """

    path: Path
    layers: Sequence[Layer] = ()
    drafts: Sequence[Layer] = ()
    made: Sequence[Layer] = ()
    text: str = ""
    media: Sequence[Medium] = ()


def read_document(path: Path) -> Document:
    if path.suffix.lower() == ".eaf":
        tiers, media, speakers, kinds = read_elan_document(path)
        return _sorted(path, _layers(path, tiers, speakers, kinds), media)
    found = read_tiers(path)
    if found is None:
        return Document(path, text=_plain_text(path))
    if [tier.name for tier in found] == [UNNAMED] and _is_exported_track(found[0].segments or ()):
        return Document(path)
    return _sorted(path, _layers(path, found, {}, {}), ())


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


def _sorted(path: Path, layers: Sequence[Layer], media: Sequence[Medium]) -> Document:
    """Set our own tiers apart from any that a person has added to an export."""
    roles = {layer.number: ours[1] for layer in layers if (ours := _OUR_TIER.fullmatch(layer.name))}
    is_of_units = any(
        roles.get(layer.number) == "units" and _is_of_units(layer) for layer in layers
    )
    is_of_units = is_of_units or {"units", "confidence"} <= set(roles.values())
    has_drafts = DRAFT_TIER in roles.values()
    if not (is_of_units or has_drafts):
        return Document(path, layers, media=media)
    theirs = [layer for layer in layers if layer.number not in roles]
    drafts = [layer for layer in layers if roles.get(layer.number) == DRAFT_TIER]
    made = [layer for layer in layers if roles.get(layer.number) in ("words", "phones", "sounds")]
    return Document(path, theirs, drafts, () if is_of_units else made, media=media)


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
