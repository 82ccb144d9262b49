"""Changing the annotations of an ELAN document, and leaving all else in its XML as it is."""

import re
import unicodedata
from bisect import bisect_left, insort
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

from beerlike.formats.elan import (
    elan_text,
    elan_tiers,
    mend_references,
    new_elan,
    parents_first,
    relink,
    set_property,
)
from beerlike.formats.segments import Segment
from beerlike.formats.tiers import NEARLY

ALIGNED, ASSOCIATED, POINTS = "aligned", "associated", "points"
"""The types of the tiers that we make. ELAN has no points, so each lasts a millisecond."""

_ASSOCIATION = "Symbolic_Association"
_EDGES = "TIME_SLOT_REF1", "TIME_SLOT_REF2"


@dataclass(eq=False)
class Annotation:
    """One annotation of a tier, with its times in seconds of the recording."""

    tier: str
    start: float
    end: float
    element: Element

    @property
    def text(self) -> str:
        return unicodedata.normalize("NFC", self.element.findtext("ANNOTATION_VALUE") or "").strip()

    def write(self, text: str) -> None:
        value = self.element.find("ANNOTATION_VALUE")
        (SubElement(self.element, "ANNOTATION_VALUE") if value is None else value).text = text

    def has_edges(self, start: float, end: float) -> bool:
        return abs(self.start - start) <= NEARLY and abs(self.end - end) <= NEARLY


class ElanEditor:
    """The document in `root`. origin: the second of the recording at which its time starts.

    rows: each tier's annotations in order of time, with parents before the tiers that hang there.
    """

    def __init__(self, root: Element, origin: float = 0.0) -> None:
        self.root, self.origin = root, origin
        self.tiers: dict[str, Element] = {}
        self.rows: dict[str, list[Annotation]] = {}
        read = dict(zip(root.iterfind("TIER"), elan_tiers(root, 1000 * origin), strict=True))
        for tier in parents_first(list(read)):
            name, segments = read[tier]
            pairs = zip(segments or (), tier.iterfind("ANNOTATION/*"), strict=True)
            rows = (Annotation(name, row.start, row.end, element) for row, element in pairs)
            self.tiers[name], self.rows[name] = tier, sorted(rows, key=_start)
        self._order = root.findall("TIME_ORDER")[0]
        self._numbers: dict[str, Iterator[int]] = {}
        self._changed: set[str] = set()

    def parent(self, tier: str) -> str | None:
        name = unicodedata.normalize("NFC", self.tiers[tier].get("PARENT_REF", ""))
        return name if name in self.tiers else None

    def children(self, tier: str) -> list[str]:
        return [name for name in self.tiers if self.parent(name) == tier]

    def segments(self, tier: str) -> list[Segment]:
        """Its annotations that have text."""
        return [Segment(row.start, row.end, row.text) for row in self.rows[tier] if row.text]

    def over(self, tier: str, start: float, end: float) -> list[Annotation]:
        """The annotations that share more than a rounding error with this stretch."""
        rows, found = self.rows[tier], []
        for at in range(bisect_left(rows, end, key=_start) - 1, -1, -1):
            if (row := rows[at]).end <= start:
                break
            least = min(NEARLY, (row.end - row.start) / 2, (end - start) / 2)
            found += [row] * (min(end, row.end) - max(start, row.start) > least)
        return found[::-1]

    def add_tier(self, name: str, kind: str = ALIGNED, parent: str = "", speaker: str = "") -> None:
        """Make the tier, of one of our types, unless there is one of this name."""
        constraint = {"CONSTRAINTS": _ASSOCIATION} if kind == ASSOCIATED else {}
        timed = str(kind != ASSOCIATED).lower()
        element = Element("LINGUISTIC_TYPE", constraint, TIME_ALIGNABLE=timed)
        attributes = {"PARENT_REF": parent, "PARTICIPANT": speaker}
        self.add_tier_like(
            name, {key: each for key, each in attributes.items() if each}, kind, element
        )

    def rename(self, tier: str, name: str) -> None:
        for child in self.children(tier):
            self.tiers[child].set("PARENT_REF", name)
        self.finished()
        self.tiers[tier].set("TIER_ID", name)
        self.__init__(self.root, self.origin)  # type: ignore[misc]

    def add_rows(self, tiers: Mapping[str, Iterable[Segment]], *, share: bool = True) -> None:
        """Fill independent tiers, which are made if need be. share: one slot for each time."""
        slots: dict[float, str] = {}
        for name, segments in tiers.items():
            self.add_tier(name)
            for start, end, label, _ in segments:
                if start >= self.origin and not self.over(name, start, end):
                    slots = slots if share else {}
                    for time in (start, end):
                        slots[time] = slots.get(time) or self._slot(time)
                    edges = dict(zip(_EDGES, (slots[start], slots[end]), strict=True))
                    self._add(name, start, end, "ALIGNABLE_ANNOTATION", edges).write(label)

    def put(self, tier: str, start: float, end: float, text: str) -> Annotation | None:
        """Write an annotation, with a parent if it needs one. None if other text is in its way."""
        found = self.over(tier, start, end)
        if found[1:] or start < self.origin:
            return None
        if found and (found[0].text not in ("", text) or not self.move(found[0], start, end)):
            return None
        if row := found[0] if found else self._make(tier, start, end):
            row.write(text)
        return row

    def move(self, row: Annotation, start: float, end: float) -> bool:
        """Give an annotation other edges, with all that hangs from it, if there is room."""
        if row.has_edges(start, end):
            return True
        if parent := self.parent(row.tier):
            above = self.over(parent, row.start, row.end)
            is_tied = self._constraint(row.tier) == _ASSOCIATION and len(above) == 1
            return is_tied and self.move(above[0], start, end)
        if start < self.origin or set(self.over(row.tier, start, end)) - {row}:
            return False
        first, scale = row.start, (end - start) / max(row.end - row.start, 1e-3)
        slots: dict[str, str] = {}
        for each in [row, *self._dependents(row)]:
            each.start, each.end = (start + scale * (t - first) for t in (each.start, each.end))
            for edge, time in zip(_EDGES, (each.start, each.end), strict=True):
                if old := each.element.get(edge):
                    slots[old] = slots.get(old) or self._slot(time)
                    each.element.set(edge, slots[old])
            self.rows[each.tier].sort(key=_start)
            self._changed.add(each.tier)
        return True

    def remove(self, row: Annotation) -> None:
        """Take an annotation out. If text hangs from it, it is only emptied."""
        dependents = self._dependents(row)
        if any(each.text for each in dependents):
            return row.write("")
        for each in [row, *dependents]:
            rows = self.rows[each.tier]
            del rows[rows.index(each, bisect_left(rows, each.start, key=_start))]
            self._changed.add(each.tier)

    def clear(self, tiers: Collection[str]) -> None:
        """Take out these tiers, but for empty annotations that other tiers hang from."""
        for name in [name for name in reversed(self.tiers) if name in tiers]:
            for row in self.rows[name][::-1]:
                self.remove(row)
            if not self.children(name):
                self.root.remove(self.tiers.pop(name))
                del self.rows[name]

    def finished(self) -> Element:
        """The XML, with all the changes in it."""
        for name in self._changed & self.tiers.keys():
            self.tiers[name][:], before = [], Element("")
            for element in (row.element for row in self.rows[name]):
                element.attrib.pop("PREVIOUS_ANNOTATION", None)
                if (above := element.get("ANNOTATION_REF")) and above == before.get(
                    "ANNOTATION_REF"
                ):
                    element.set("PREVIOUS_ANNOTATION", before.attrib["ANNOTATION_ID"])
                SubElement(self.tiers[name], "ANNOTATION").append(before := element)
        mend_references(self.root)
        used = {e.get(edge) for e in self.root.iter("ALIGNABLE_ANNOTATION") for edge in _EDGES}
        slots = [slot for slot in self._order if slot.get("TIME_SLOT_ID") in used]
        # A slot with no time is known by its place, after the last that has one.
        places, time = {}, 0.0
        for slot in slots:
            places[slot] = time = float(slot.get("TIME_VALUE") or time)
        self._order[:] = sorted(slots, key=places.__getitem__)
        set_property(self.root, "lastUsedAnnotationId", str(self._highest("ANNOTATION_ID")))
        return self.root

    def _make(self, tier: str, start: float, end: float) -> Annotation | None:
        parent, above = self.parent(tier), None
        if parent:
            found, is_tied = self.over(parent, start, end), self._constraint(tier) == _ASSOCIATION
            above = found[0] if found else self._make(parent, start, end)
            if above is None or found[1:]:
                return None
            is_inside = above.start - NEARLY <= start and end <= above.end + NEARLY
            if is_tied or not is_inside:
                is_free = not self.over(tier, above.start, above.end)
                if not (is_free and self.move(above, start, end)):
                    return None
            if self._constraint(tier).startswith("Symbolic"):
                link = {"ANNOTATION_REF": above.element.attrib["ANNOTATION_ID"]}
                start, end = (above.start, above.end) if is_tied else (start, end)
                return self._add(tier, start, end, "REF_ANNOTATION", link)
        rows = self.rows[tier]
        after = bisect_left(rows, (start + end) / 2, key=_start)
        start = max([start, *(row.end for row in rows[max(after - 1, 0) : after])])
        end = min([end, *(row.start for row in rows[after : after + 1])])
        # Only within a parent do annotations share their slots.
        near = [*rows[max(after - 1, 0) : after + 1], above] if above else []
        slots = {
            round(time, 3): row.element.get(edge)
            for row in near
            for edge, time in zip(_EDGES, (row.start, row.end), strict=True)
        }
        edges = [slots.get(round(time, 3)) or self._slot(time) for time in (start, end)]
        link = dict(zip(_EDGES, edges, strict=True))
        return self._add(tier, start, end, "ALIGNABLE_ANNOTATION", link)

    def _add(self, tier: str, start: float, end: float, tag: str, links: dict) -> Annotation:
        element = Element(tag, {"ANNOTATION_ID": f"a{self._next('ANNOTATION_ID')}"} | links)
        insort(self.rows[tier], row := Annotation(tier, start, end, element), key=_start)
        self._changed.add(tier)
        row.write("")
        return row

    def _slot(self, time: float) -> str:
        name, value = f"ts{self._next('TIME_SLOT_ID')}", round(1000 * (time - self.origin), 9)
        SubElement(self._order, "TIME_SLOT", TIME_SLOT_ID=name, TIME_VALUE=f"{value:.15g}")
        return name

    def _next(self, key: str) -> int:
        if not self._numbers:
            # What has been removed gives up its numbers, so that an export repeats to the byte.
            self.finished()
            keys = "ANNOTATION_ID", "TIME_SLOT_ID"
            self._numbers = {each: count(self._highest(each) + 1) for each in keys}
        return next(self._numbers[key])

    def _highest(self, key: str) -> int:
        ids = (each.get(key, "") for each in self.root.iterfind(f".//*[@{key}]"))
        return max((int(e[0]) for name in ids if (e := re.search(r"\d{1,9}$", name))), default=0)

    def _dependents(self, row: Annotation) -> list[Annotation]:
        below = [e for tier in self.children(row.tier) for e in self.over(tier, row.start, row.end)]
        return [*below, *(each for child in below for each in self._dependents(child))]

    def tier_type(self, kind: str) -> Element:
        """The linguistic type of this name, or an empty one."""
        types = self.root.iterfind("LINGUISTIC_TYPE")
        found = (each for each in types if each.get("LINGUISTIC_TYPE_ID") == kind)
        return next(found, Element("LINGUISTIC_TYPE"))

    def _constraint(self, tier: str) -> str:
        return self.tier_type(self.tiers[tier].get("LINGUISTIC_TYPE_REF", "")).get(
            "CONSTRAINTS", ""
        )

    def add_tier_like(
        self, name: str, attributes: dict[str, str], kind: str, like: Element
    ) -> None:
        """As `add_tier`, of the type `kind`, which is made like that one if need be."""
        if name in self.tiers:
            return
        constraint = like.get("CONSTRAINTS", "")
        while (
            self.tier_type(kind).attrib
            and self.tier_type(kind).get("CONSTRAINTS", "") != constraint
        ):
            kind += "_"
        # The schema wants the slots, then the tiers, their types, and the types' constraints.
        if not self.tier_type(kind).attrib:
            kept = {key: like.get(key) for key in ("TIME_ALIGNABLE", "CONSTRAINTS")}
            element = Element("LINGUISTIC_TYPE", {k: v for k, v in kept.items() if v})
            element.set("LINGUISTIC_TYPE_ID", kind)
            self._insert(element, "TIER", "LINGUISTIC_TYPE")
        known = {each.get("STEREOTYPE") for each in self.root.iterfind("CONSTRAINT")}
        if constraint and constraint not in known:
            element = Element("CONSTRAINT", STEREOTYPE=constraint, DESCRIPTION=constraint)
            self._insert(element, "LINGUISTIC_TYPE", "LOCALE", "LANGUAGE", "CONSTRAINT")
        self.tiers[name] = Element("TIER", attributes, TIER_ID=name, LINGUISTIC_TYPE_REF=kind)
        self._insert(self.tiers[name], "TIER")
        self.rows[name] = []

    def _insert(self, element: Element, *after: str) -> None:
        places = (at for at, each in enumerate(self.root) if each.tag in ("TIME_ORDER", *after))
        self.root.insert(max(places) + 1, element)


def format_elan(
    tiers: Mapping[str, Sequence[Segment]], media: Path | None, folder: Path, made: datetime
) -> str:
    """A document for `folder`, of independent tiers that share their slots, linked to `media`."""
    editor = ElanEditor(new_elan(made))
    editor.add_rows(tiers)
    relink(editor.root, folder, folder, media)
    return elan_text(in_milliseconds(editor.finished()))


def in_milliseconds(root: Element) -> Element:
    """A copy with whole milliseconds, as ELAN needs. Times from Praat are finer."""
    root = deepcopy(root)
    for slot in root.iterfind("TIME_ORDER/TIME_SLOT[@TIME_VALUE]"):
        slot.set("TIME_VALUE", str(round(float(slot.attrib["TIME_VALUE"] or 0))))
    return root


def _start(row: Annotation) -> float:
    return row.start
