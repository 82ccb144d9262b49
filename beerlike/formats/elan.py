"""ELAN's annotation format (EAF), with dependent tiers, a time origin and untimed slots."""

import heapq
import mimetypes
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from itertools import accumulate
from pathlib import Path, PurePath
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from beerlike.errors import BeerlikeError
from beerlike.formats.segments import Segment
from beerlike.formats.text import decode_text, read_bytes
from beerlike.formats.tiers import Tier

_SCHEMA = {
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "xsi:noNamespaceSchemaLocation": "http://www.mpi.nl/tools/elan/EAFv3.0.xsd",
}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


class Medium(NamedTuple):
    """A linked sound or video file.

    links: its relative and its absolute address, as written. origin: the second of it at which
    the document's time starts.
    """

    links: tuple[str, ...]
    origin: float


class ElanDocument(NamedTuple):
    """The tiers, in the time of the first of `media`, and what the file says about them.

    media: sound before video. speakers, kinds: each tier's participant and linguistic type.
    root: the whole of its XML.
    """

    tiers: list[Tier]
    media: list[Medium]
    speakers: dict[str, str]
    kinds: dict[str, str]
    root: Element


def read_elan(path: Path) -> list[Tier]:
    """Every tier, with times counted from the start of the audio."""
    return read_elan_document(path).tiers


def read_elan_document(path: Path) -> ElanDocument:
    try:
        return _read_document(_parse(read_bytes(path), path))
    except (ElementTree.ParseError, ValueError, KeyError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise BeerlikeError(
            f"{path}: cannot be read as an ELAN file ({cause}). Open it in ELAN and save it again."
        ) from None


def format_elan(
    tiers: Mapping[str, Sequence[Segment]], media: Path | None, folder: Path, made: datetime
) -> str:
    """A document for `folder`, of independent, time-aligned tiers, linked to `media`."""
    root = new_elan(media, folder, made)
    add_annotations(root, tiers)
    return elan_text(root)


def new_elan(media: Path | None, folder: Path, made: datetime) -> Element:
    """A document with no tiers."""
    date = made.isoformat(timespec="seconds")
    root = Element(
        "ANNOTATION_DOCUMENT", _SCHEMA, AUTHOR="", DATE=date, FORMAT="3.0", VERSION="3.0"
    )
    header = SubElement(root, "HEADER", MEDIA_FILE="", TIME_UNITS="milliseconds")
    if media:
        SubElement(header, "MEDIA_DESCRIPTOR", media_attributes(media, folder))
    SubElement(root, "TIME_ORDER")
    return root


def add_annotations(root: Element, tiers: Mapping[str, Sequence[Segment]]) -> None:
    """Add time-aligned annotations to the tiers of these names, which are made if need be."""
    last = _highest(root, "ANNOTATION_ID")
    # Independent annotations share no slots, or moving one in ELAN would move another.
    edges: list[tuple[int, Element, str]] = []
    for name, segments in tiers.items():
        tier = _tier_called(root, name)
        for segment in segments:
            annotation = SubElement(SubElement(tier, "ANNOTATION"), "ALIGNABLE_ANNOTATION")
            edges.append((round(segment.start * 1000), annotation, "TIME_SLOT_REF1"))
            edges.append((round(segment.end * 1000), annotation, "TIME_SLOT_REF2"))
            annotation.set("ANNOTATION_ID", f"a{last + len(edges) // 2}")
            SubElement(annotation, "ANNOTATION_VALUE").text = segment.label
    order, added = root.findall("TIME_ORDER")[0], []
    edges.sort(key=lambda edge: edge[0])
    for number, (time, annotation, edge) in enumerate(edges, _highest(root, "TIME_SLOT_ID") + 1):
        added.append((time, Element("TIME_SLOT", TIME_SLOT_ID=f"ts{number}", TIME_VALUE=str(time))))
        annotation.set(edge, f"ts{number}")
    # A slot with no time is known by its place, after the last that has one.
    times = accumulate((float(slot.get("TIME_VALUE") or 0) for slot in order), max)
    slots = heapq.merge(zip(times, order, strict=True), added, key=lambda pair: pair[0])
    order[:] = [slot for _, slot in slots]
    set_property(root, "lastUsedAnnotationId", str(last + len(edges) // 2))


def set_property(root: Element, name: str, value: str) -> None:
    header = root.findall("HEADER")[0]
    known = [each for each in header.iterfind("PROPERTY") if each.get("NAME") == name]
    (known[0] if known else SubElement(header, "PROPERTY", NAME=name)).text = value


def elan_text(root: Element) -> str:
    ElementTree.indent(root)
    text = _NOT_IN_XML.sub("\ufffd", ElementTree.tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'


def _highest(root: Element, key: str) -> int:
    """The highest number that ends an id of this kind."""
    ends = (re.search(r"\d{0,9}$", each.get(key, "")) for each in root.iterfind(f".//*[@{key}]"))
    return max((int(end[0]) for end in ends if end and end[0]), default=0)


def _tier_called(root: Element, name: str) -> Element:
    for tier in root.iterfind("TIER"):
        if tier.get("TIER_ID") == name:
            return tier
    # The schema wants the tiers after the slots, and their types after them.
    place = max(at for at, each in enumerate(root) if each.tag in ("TIME_ORDER", "TIER")) + 1
    types = {each.get("LINGUISTIC_TYPE_ID"): each for each in root.iterfind("LINGUISTIC_TYPE")}
    kind = "aligned"
    while kind in types and types[kind].get("CONSTRAINTS"):
        kind += "_"
    if kind not in types:
        root.insert(
            place, Element("LINGUISTIC_TYPE", LINGUISTIC_TYPE_ID=kind, TIME_ALIGNABLE="true")
        )
    root.insert(place, tier := Element("TIER", TIER_ID=name, LINGUISTIC_TYPE_REF=kind))
    return tier


def media_url(media: PurePath) -> str:
    """The link to an absolute path. Nothing is escaped, since ELAN opens it without decoding it."""
    path = media.as_posix()
    is_share = media.drive.startswith("\\\\")
    return f"file:{path}" if is_share else f"file:///{path.lstrip('/')}"


def media_attributes(media: Path, folder: Path) -> dict[str, str]:
    """Those of a link to `media`, from a document in `folder`."""
    media, folder = media.absolute(), folder.resolve()
    kind = mimetypes.guess_type(f"media{media.suffix}")[0] or ""
    if media.suffix.lower() == ".wav":
        kind = "audio/x-wav"
    elif not kind.startswith("video/"):
        kind = "audio/*"
    attributes = {"MEDIA_URL": media_url(media), "MIME_TYPE": kind}
    with suppress(ValueError):  # On Windows, another drive has no relative path.
        relative = Path(os.path.relpath(media, folder)).as_posix()
        attributes["RELATIVE_MEDIA_URL"] = relative if relative[:3] == "../" else f"./{relative}"
    return attributes


def _parse(content: bytes, path: Path) -> Element:
    try:
        return ElementTree.fromstring(content)
    except (ElementTree.ParseError, ValueError, LookupError):
        # An editor has saved it in another encoding than the one that it declares.
        return ElementTree.fromstring(decode_text(content, path).lstrip())


def _read_document(root: Element) -> ElanDocument:
    if root.tag != "ANNOTATION_DOCUMENT":
        raise ValueError(f"it is a '{root.tag}' document")
    media = _read_media(root)
    tiers = _read_tiers(root, 1000 * media[0].origin if media else 0.0)
    speakers: dict[str, str] = {}
    kinds = {}
    for tier in _parents_first(root.findall("TIER")):
        name, inherited = _normal(tier.attrib["TIER_ID"]), _normal(tier.get("PARENT_REF", ""))
        speakers[name] = _normal(tier.get("PARTICIPANT", "")).strip() or speakers.get(inherited, "")
        kinds[name] = _normal(tier.get("LINGUISTIC_TYPE_REF", ""))
    return ElanDocument(tiers, media, speakers, kinds, root)


def _read_tiers(root: Element, origin: float) -> list[Tier]:
    """origin: where, in milliseconds of the audio, the slots count from."""
    tiers = root.findall("TIER")
    slots = root.findall("TIME_ORDER/TIME_SLOT")
    order = {slot.attrib["TIME_SLOT_ID"]: index for index, slot in enumerate(slots)}
    times = {
        slot.attrib["TIME_SLOT_ID"]: float(slot.attrib["TIME_VALUE"]) + origin
        for slot in slots
        if slot.get("TIME_VALUE")
    }
    spans: dict[str, tuple[float, float]] = {}
    for tier in _parents_first(tiers):
        aligned = {
            item.attrib["ANNOTATION_ID"]: (
                item.attrib["TIME_SLOT_REF1"],
                item.attrib["TIME_SLOT_REF2"],
            )
            for item in tier.iterfind("ANNOTATION/ALIGNABLE_ANNOTATION")
        }
        _time_slots(dict(aligned.values()), order, times)
        spans |= {name: (times[first], times[last]) for name, (first, last) in aligned.items()}
        _share_parents(tier.findall("ANNOTATION/REF_ANNOTATION"), spans)
    return [
        Tier(
            _normal(tier.attrib["TIER_ID"]),
            [_segment(item, spans) for item in tier.iterfind("ANNOTATION/*")],
        )
        for tier in tiers
    ]


def _read_media(root: Element) -> list[Medium]:
    for header in root.iterfind("HEADER"):
        if header.get("TIME_UNITS", "milliseconds") != "milliseconds":
            raise ValueError(f"its times are in {header.get('TIME_UNITS')}, not milliseconds")
    media = root.findall("HEADER/MEDIA_DESCRIPTOR")
    media.sort(key=lambda medium: not medium.get("MIME_TYPE", "").startswith("audio"))
    return [
        Medium(
            tuple(filter(None, map(medium.get, ("RELATIVE_MEDIA_URL", "MEDIA_URL")))),
            float(medium.get("TIME_ORIGIN") or 0) / 1000,
        )
        for medium in media
    ]


def _parents_first(tiers: list[Element]) -> list[Element]:
    parents = {tier.attrib["TIER_ID"]: tier.get("PARENT_REF") for tier in tiers}

    def depth(tier: Element) -> int:
        name = tier.get("PARENT_REF")
        for ancestors in range(len(tiers)):
            if name is None or name not in parents:
                return ancestors
            name = parents[name]
        raise ValueError(f"the tier '{tier.get('TIER_ID')}' depends on itself")

    return sorted(tiers, key=depth)


def _time_slots(following: dict[str, str], order: dict[str, int], times: dict[str, float]) -> None:
    """Give times to one tier's untimed slots. following: each annotation's end, by its start."""
    # Annotations that are chained between two timed slots share that span equally.
    for first in [slot for slot in following if slot in times]:
        chain = [first, following[first]]
        while chain[-1] not in times and chain[-1] in following and len(chain) <= len(following):
            chain.append(following[chain[-1]])
        if chain[-1] in times:
            _spread(chain, times)
    # Any others are known only by their place in the file's order of slots.
    loose = {slot for pair in following.items() for slot in pair if slot not in times}
    if loose:
        chain = []
        for slot in order:
            if slot in loose and chain:
                chain.append(slot)
            elif slot in times:
                _spread([*chain, slot], times)
                chain = [slot]
        if unplaced := loose - times.keys():
            raise ValueError(f"the slot '{min(unplaced)}' has no time, nor one on both sides")


def _spread(chain: list[str], times: dict[str, float]) -> None:
    start, end = times[chain[0]], times[chain[-1]]
    for index, slot in enumerate(chain[1:-1], 1):
        times[slot] = start + (end - start) * index / (len(chain) - 1)


def _share_parents(items: list[Element], spans: dict[str, tuple[float, float]]) -> None:
    """Symbolic annotations have no times: those of one parent share its span equally."""
    families: dict[str, dict[str | None, str]] = defaultdict(dict)
    for item in items:
        family = families[item.attrib["ANNOTATION_REF"]]
        # Some programs leave out the link to the previous sibling; the file's order then holds.
        previous = item.get("PREVIOUS_ANNOTATION")
        if previous is None and None in family:
            previous = next(reversed(family.values()))
        family[previous] = item.attrib["ANNOTATION_ID"]
    for parent, following in families.items():
        start, end = spans[parent]
        share, child = (end - start) / len(following), None
        for index in range(len(following)):
            child = following[child]
            spans[child] = start + index * share, start + (index + 1) * share


def _segment(item: Element, spans: dict[str, tuple[float, float]]) -> Segment:
    start, end = spans[item.attrib["ANNOTATION_ID"]]
    label = _normal(item.findtext("ANNOTATION_VALUE") or "")
    return Segment(round(start / 1000, 9), round(end / 1000, 9), label)


def _normal(text: str) -> str:
    return unicodedata.normalize("NFC", text)
