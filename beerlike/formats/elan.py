"""ELAN's annotation format (EAF), with dependent tiers, a time origin and untimed slots."""

import mimetypes
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from itertools import pairwise
from pathlib import Path, PurePath, PurePosixPath
from typing import NamedTuple
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from beerlike.errors import BeerlikeError
from beerlike.formats.segments import Segment
from beerlike.formats.text import decode_text, read_bytes
from beerlike.formats.tiers import NEARLY, Tier

_SCHEMA = {
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "xsi:noNamespaceSchemaLocation": "http://www.mpi.nl/tools/elan/EAFv3.0.xsd",
}
_LINKS = (
    *("MEDIA_FILE", "MEDIA_URL", "RELATIVE_MEDIA_URL", "EXTRACTED_FROM"),
    *("LINK_URL", "RELATIVE_LINK_URL", "ASSOCIATED_WITH", "URL", "VALUE"),
)
_ABSOLUTE = re.compile(r"file:(?!/*\.)|[/\\]|[A-Za-z]:[/\\]")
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
    return parse_elan(read_bytes(path), path)


def timed_tiers(document: ElanDocument) -> list[tuple[Tier, bool]]:
    """Its tiers with no time invented, each with whether it has annotations that lack their own.

    Those, such as FLEx's words, join into their phrases.
    """
    guessed, tiers = _guessed_starts(document.root), []
    for tier, (name, segments) in zip(document.root.iterfind("TIER"), document.tiers, strict=True):
        ids = [item.get("ANNOTATION_ID") for item in tier.iterfind("ANNOTATION/*")]
        groups: list[list[Segment]] = []
        for row, own in sorted(zip(segments or (), ids, strict=True), key=lambda p: p[0][:2]):
            if own in guessed and groups and row.start - groups[-1][-1].end < NEARLY:
                groups[-1].append(row)
            else:
                groups.append([row])
        rows = [Segment(g[0].start, g[-1].end, " ".join(row.label for row in g)) for g in groups]
        tiers.append((Tier(name, rows), not guessed.isdisjoint(ids)))
    return tiers


def parse_elan(content: bytes, path: Path) -> ElanDocument:
    try:
        return _read_document(parse_xml(content, path))
    except (ElementTree.ParseError, ValueError, KeyError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise BeerlikeError(
            f"{path}: cannot be read as an ELAN file ({cause}). Open it in ELAN and save it again."
        ) from None


def new_elan(made: datetime) -> Element:
    """A document with no tiers and no media."""
    date = made.isoformat(timespec="seconds")
    root = Element(
        "ANNOTATION_DOCUMENT", _SCHEMA, AUTHOR="", DATE=date, FORMAT="3.0", VERSION="3.0"
    )
    SubElement(root, "HEADER", MEDIA_FILE="", TIME_UNITS="milliseconds")
    SubElement(root, "TIME_ORDER")
    return root


def read_property(root: Element, name: str) -> str | None:
    found = (each for each in root.iterfind("HEADER/PROPERTY") if each.get("NAME") == name)
    return next((each.text or "" for each in found), None)


def set_property(root: Element, name: str, value: str | None) -> None:
    """None removes it."""
    header = root.findall("HEADER")[0]
    header[:] = [each for each in header if (each.tag, each.get("NAME")) != ("PROPERTY", name)]
    if value is not None:
        SubElement(header, "PROPERTY", NAME=name).text = value


def elan_text(root: Element) -> str:
    ElementTree.indent(root)
    text = _NOT_IN_XML.sub("\ufffd", ElementTree.tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'


def mend_references(root: Element) -> None:
    """Drop what hangs from an annotation that is gone, and follow a parent that was renamed.

    ELAN does both itself, but scripts do not.
    """
    tiers = root.findall("TIER")
    names = {tier.get("TIER_ID") for tier in tiers}
    for _ in tiers:
        homes = {e.get("ANNOTATION_ID"): tier for tier in tiers for e in tier.iterfind("*/*")}
        is_whole = True
        for tier in tiers:
            links = [(e, e[0].get("ANNOTATION_REF")) for e in tier if len(e)]
            if any(link and link not in homes for _, link in links):
                tier[:], is_whole = [e for e, link in links if not link or link in homes], False
            above = next((homes[link] for _, link in links if link and link in homes), None)
            if above is not None and tier.get("PARENT_REF") not in names:
                tier.set("PARENT_REF", above.attrib["TIER_ID"])
        if is_whole:
            return


def media_origin(media: Sequence[Medium], sound: str) -> float:
    """The second of the sound file of this name at which a document's time starts."""
    own = [each for each in media if is_link_to(each.links, sound)] or media
    return own[0].origin if own else 0.0


def relink(root: Element, source: Path, folder: Path, sound: Path | None) -> None:
    """Make links that work from the folder `source` work from `folder`, with one to `sound`."""
    header, media, is_linked = root.findall("HEADER")[0], _read_media(root), False
    for medium in header.iterfind("MEDIA_DESCRIPTOR"):
        links = [medium.get(key, "") for key in ("RELATIVE_MEDIA_URL", "MEDIA_URL")]
        relative = re.sub(r"^file:/*", "", links[0].replace("\\", "/"))
        place = Path(os.path.normpath(source / relative)) if relative[:1] == "." else None
        if sound and is_link_to(links, sound.name):
            place, is_linked = sound, True
        if place and (place == sound or os.path.isfile(place)):
            moved = media_attributes(place, folder)
            medium.attrib |= {key: link for key, link in moved.items() if key != "MIME_TYPE"}
    if sound and not is_linked:
        origin = round(1000 * media_origin(media, ""))
        shift = {"TIME_ORIGIN": str(origin)} if origin else {}
        header.insert(0, Element("MEDIA_DESCRIPTOR", media_attributes(sound, folder) | shift))


def drop_absolute_links(root: Element) -> None:
    """Leave of each its relative twin, or else the file's name."""
    for element in root.iter():
        for key, link in list(element.attrib.items()):
            if key in _LINKS and _ABSOLUTE.match(link):
                twin = element.get(f"RELATIVE_{key}", "")
                name = re.split(r"[/\\]", link)[-1]
                element.set(key, twin if twin and not _ABSOLUTE.match(twin) else name)


def is_link_to(links: Sequence[str], name: str) -> bool:
    """Whether any of the addresses is of a file of this name."""
    paths = (PurePosixPath(e.replace("\\", "/")) for link in links for e in (link, unquote(link)))
    return any(_normal(path.name) == _normal(name) for path in paths if path.name)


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


def parse_xml(content: bytes, path: Path) -> Element:
    try:
        return ElementTree.fromstring(content)
    except (ElementTree.ParseError, ValueError, LookupError):
        # An editor has saved it in another encoding than the one that it declares.
        return ElementTree.fromstring(decode_text(content, path).lstrip())


def _read_document(root: Element) -> ElanDocument:
    if root.tag != "ANNOTATION_DOCUMENT":
        raise ValueError(f"it is a '{root.tag}' document")
    mend_references(root)
    media = _read_media(root)
    tiers = elan_tiers(root, 1000 * media[0].origin if media else 0.0)
    speakers: dict[str, str] = {}
    kinds = {}
    for tier in parents_first(root.findall("TIER")):
        name, inherited = _normal(tier.attrib["TIER_ID"]), _normal(tier.get("PARENT_REF", ""))
        speakers[name] = _normal(tier.get("PARTICIPANT", "")).strip() or speakers.get(inherited, "")
        kinds[name] = _normal(tier.get("LINGUISTIC_TYPE_REF", ""))
    return ElanDocument(tiers, media, speakers, kinds, root)


def elan_tiers(root: Element, origin: float) -> list[Tier]:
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
    for tier in parents_first(tiers):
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


def parents_first(tiers: list[Element]) -> list[Element]:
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


def _guessed_starts(root: Element) -> set[str | None]:
    """The ids of the annotations whose start is only an equal share of their parent's time."""
    slots = root.iterfind("TIME_ORDER/TIME_SLOT")
    untimed = {slot.get("TIME_SLOT_ID") for slot in slots if not slot.get("TIME_VALUE")}
    children: dict[str | None, list[str | None]] = {}
    waiting = []
    for item in root.iterfind("TIER/ANNOTATION/*"):
        children.setdefault(item.get("ANNOTATION_REF"), []).append(item.get("ANNOTATION_ID"))
        if item.get("TIME_SLOT_REF1") in untimed or item.get("PREVIOUS_ANNOTATION"):
            waiting.append(item.get("ANNOTATION_ID"))
    for tier in root.iterfind("TIER"):
        # Some programs leave out the link to the previous sibling.
        items = tier.findall("ANNOTATION/REF_ANNOTATION")
        waiting += [
            item.get("ANNOTATION_ID")
            for before, item in pairwise(items)
            if before.get("ANNOTATION_REF") == item.get("ANNOTATION_REF")
            and not any("PREVIOUS_ANNOTATION" in each.attrib for each in (before, item))
        ]
    guessed = set()
    while waiting:
        guessed.add(parent := waiting.pop())
        waiting += children.pop(parent, ())
    return guessed


def _segment(item: Element, spans: dict[str, tuple[float, float]]) -> Segment:
    start, end = spans[item.attrib["ANNOTATION_ID"]]
    label = _normal(item.findtext("ANNOTATION_VALUE") or "")
    return Segment(round(start / 1000, 9), round(end / 1000, 9), label)


def _normal(text: str) -> str:
    return unicodedata.normalize("NFC", text)
