"""Drafts in an ELAN file: adding them to somebody's own, and knowing later which were corrected.

The file's header keeps a record of what was added, which ELAN carries along as it is.
"""

import json
import os
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from beerlike.errors import BeerlikeError
from beerlike.formats.elan import ElanDocument, add_annotations, media_attributes, set_property
from beerlike.formats.segments import Segment

PHRASES = "phrases"
"""The name of a result's table of phrases, given and drafted."""
DRAFT_TIER, GIVEN_TIER = "draft", "given"
"""What an export calls its tiers of phrases. Further ones are `draft-2`, or `draft@<speaker>`."""

VERSION = 1
_PROPERTY = "beerlike"


class Added(NamedTuple):
    """The names of the tiers that exports have added, and the drafts as they were written."""

    tiers: Collection[str]
    drafts: Sequence[Segment]


def read_added(root: Element, path: Path) -> Added | None:
    """The record of the document at `path`, if it has one."""
    found = [each for each in root.iterfind("HEADER/PROPERTY") if each.get("NAME") == _PROPERTY]
    if not found:
        return None
    try:
        record = json.loads(found[0].text or "")
        if record["version"] > VERSION:
            raise BeerlikeError(f"{path}: was exported by a newer beerlike. Upgrade to read it.")
        drafts = [
            Segment(float(start), float(end), str(text)) for start, end, text in record["drafts"]
        ]
        return Added([str(name) for name in record["tiers"]], drafts)
    except (ValueError, LookupError, TypeError, RecursionError):
        raise BeerlikeError(
            f"{path}: its property '{_PROPERTY}', which lists the drafts, is damaged. Restore the "
            "file from a copy, or delete that property in a text editor."
        ) from None


def is_untouched(annotations: Iterable[Segment], drafts: Iterable[Segment]) -> list[bool]:
    """For each annotation, whether it says just what a draft at that time did."""
    by_text: dict[str, list[Segment]] = {}
    for draft in drafts:
        by_text.setdefault(_plain(draft.label), []).append(draft)
    return [_overlaps(each, by_text.get(_plain(each.label), ())) for each in annotations]


def add_drafts(
    document: ElanDocument,
    earlier: Added | None,
    tiers: Mapping[str, Sequence[Segment]],
    speakers: Mapping[str, str],
    origin: float,
) -> None:
    """Put `tiers` into the document's XML, in place of what an earlier export added.

    A person's own tiers and corrected drafts stay, and so does all that they have annotated.
    speakers: of some of the tiers. origin: the second, as `tiers` count, at which its time starts.
    """
    root, earlier = document.root, earlier or Added((), ())
    kept, drafts = _clear(document, earlier)
    theirs = {tier.name for tier in document.tiers if tier.name not in earlier.tiers}
    added = {}
    for wanted, segments in tiers.items():
        name, number = wanted, 1
        while name in theirs or name in added or (name != wanted and name in tiers):
            number += 1
            name = f"{wanted}-{number}"
        new = [
            row
            for row in segments
            if row.start >= origin and not _overlaps(row, kept.get(name, ()))
        ]
        drafts += new if name.startswith(DRAFT_TIER) else []
        added[name] = [Segment(row.start - origin, row.end - origin, row.label) for row in new]
    add_annotations(root, added)
    participants = {name: speakers.get(wanted) for name, wanted in zip(added, tiers, strict=True)}
    for tier in root.iterfind("TIER"):
        if speaker := participants.get(tier.attrib["TIER_ID"]):
            tier.attrib.setdefault("PARTICIPANT", speaker)
    rows = [(round(row.start, 3), round(row.end, 3), row.label) for row in sorted(drafts)]
    record = {"version": VERSION, "tiers": sorted({*added, *kept}), "drafts": rows}
    set_property(root, _PROPERTY, json.dumps(record, ensure_ascii=False))


def relink(document: ElanDocument, source: Path, folder: Path, sound: Path | None) -> float:
    """Make the links of the document at `source` work from `folder`, with one to `sound`.

    Gives the second of `sound` at which the document's time starts.
    """
    header, origin = document.root.findall("HEADER")[0], None
    for medium in header.iterfind("MEDIA_DESCRIPTOR"):
        links = [
            medium.get(key, "").replace("\\", "/") for key in ("RELATIVE_MEDIA_URL", "MEDIA_URL")
        ]
        names = {
            _plain(PurePosixPath(each).name) for link in links for each in (link, unquote(link))
        }
        relative = re.sub(r"^file:/*", "", links[0])
        place = Path(os.path.normpath(source.parent / relative)) if relative[:1] == "." else None
        if sound and _plain(sound.name) in names:
            place, origin = sound, float(medium.get("TIME_ORIGIN") or 0) / 1000
        if place and os.path.isfile(place):
            moved = media_attributes(place, folder)
            medium.attrib |= {key: link for key, link in moved.items() if key != "MIME_TYPE"}
    if origin is None:
        origin = document.media[0].origin if document.media else 0.0
        if sound:
            shift = {"TIME_ORIGIN": str(round(1000 * origin))} if origin else {}
            header.insert(0, Element("MEDIA_DESCRIPTOR", media_attributes(sound, folder) | shift))
    return origin


def _clear(
    document: ElanDocument, earlier: Added
) -> tuple[dict[str, list[Segment]], list[Segment]]:
    """Remove what is ours alone. Gives what stays in each of our tiers, and the drafts in that."""
    root = document.root
    pairs = list(
        zip(root.findall("TIER"), (tier.segments or [] for tier in document.tiers), strict=True)
    )
    kept: dict[str, list[Segment]] = {}
    drafts, freed = [], set()
    for tier, segments in pairs:
        if (name := tier.attrib["TIER_ID"]) not in earlier.tiers:
            continue
        below = [row for other, rows in pairs if other.get("PARENT_REF") == name for row in rows]
        is_ours = [not name.startswith(GIVEN_TIER)] * len(segments)
        if name.startswith(DRAFT_TIER):
            is_ours = is_untouched(segments, earlier.drafts)
        kept[name], staying = [], []
        for annotation, row, ours in zip(
            tier.findall("ANNOTATION"), segments, is_ours, strict=True
        ):
            if (ours or not row.label.strip()) and not _overlaps(row, below):
                freed |= _slots(annotation)
                continue
            staying.append(annotation)
            kept[name].append(row)
            drafts += [row] if ours and name.startswith(DRAFT_TIER) else []
        tier[:] = staying
    freed -= _slots(root)
    for order in root.iterfind("TIME_ORDER"):
        order[:] = [slot for slot in order if slot.get("TIME_SLOT_ID") not in freed]
    return kept, drafts


def _slots(element: Element) -> set[str | None]:
    aligned = element.iter("ALIGNABLE_ANNOTATION")
    return {each.get(key) for each in aligned for key in ("TIME_SLOT_REF1", "TIME_SLOT_REF2")}


def _overlaps(segment: Segment, others: Iterable[Segment]) -> bool:
    return any(
        min(segment.end, each.end) - max(segment.start, each.start) > 1e-3 for each in others
    )


def _plain(text: str) -> str:
    return unicodedata.normalize("NFC", " ".join(text.split()))
