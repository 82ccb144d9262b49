"""Carrying what a person has changed in one ELAN document into another version of it."""

from collections.abc import Collection, Iterator, Sequence
from copy import deepcopy
from xml.etree.ElementTree import Element

from beerlike.formats.elan_editor import Annotation, ElanEditor

BOTH = " / "
"""What stands between two people's notes on one stretch."""

# What a document declares, in the order of the schema, each with the attribute that names it.
_HEADER = {
    "MEDIA_DESCRIPTOR": "MEDIA_URL",
    "LINKED_FILE_DESCRIPTOR": "LINK_URL",
    "PROPERTY": "NAME",
}
_BODY = {
    "LICENSE": "LICENSE_URL",
    **dict.fromkeys(("HEADER", "TIME_ORDER", "TIER"), ""),
    "LINGUISTIC_TYPE": "LINGUISTIC_TYPE_ID",
    "LOCALE": "LANGUAGE_CODE",
    "LANGUAGE": "LANG_ID",
    "CONSTRAINT": "STEREOTYPE",
    "CONTROLLED_VOCABULARY": "CV_ID",
    "LEXICON_REF": "LEX_REF_ID",
    "REF_LINK_SET": "",
    "EXTERNAL_REF": "EXT_REF_ID",
}
# Annotations rest on their type's constraint, and links and times on the media as they are here.
_BEARING = "CONSTRAINTS", "TIME_ORIGIN", "RELATIVE_MEDIA_URL"
_OF_TIERS = "PARTICIPANT", "ANNOTATOR", "DEFAULT_LOCALE", "LANG_REF", "EXT_REF"
_OF_ANNOTATIONS = "CVE_REF", "LANG_REF", "EXT_REF"

Key = tuple[int, int, str]


def carry(
    own: ElanEditor,
    new: ElanEditor,
    earlier: Sequence[ElanEditor],
    *,
    skipped: Collection[str],
    plain: Collection[str],
    deletes: bool,
) -> None:
    """Make the changes in `own` that lead from the `earlier` versions of a document to `new`.

    Where `own` has meanwhile got other text, both are kept, but not in the `plain` tiers.
    skipped: tiers to leave as they are. deletes: what `new` lacks is known to have been deleted.
    """
    _carry_declarations(own.root, new.root, [each.root for each in earlier])
    if deletes:
        _follow_renames(own, new, earlier, skipped)
        _carry_deletions(own, new, earlier, skipped)
    for name, tier in new.tiers.items():
        if name in skipped or new.parent(name) not in (None, *own.tiers):
            continue
        known = set().union(*(annotation_keys(each, name) for each in earlier))
        rows = [row for row in new.rows[name] if _key(row) not in known]
        before = [each.tiers[name] for each in earlier if name in each.tiers]
        kind = tier.get("LINGUISTIC_TYPE_REF", "")
        if rows or not before:
            parent = {"PARENT_REF": tier.attrib["PARENT_REF"]} if new.parent(name) else {}
            own.add_tier_like(name, parent, kind, new.tier_type(kind))
        if name not in own.tiers:
            continue
        types = (own.tier_type(e.get("LINGUISTIC_TYPE_REF", "")) for e in (own.tiers[name], tier))
        fits = len({each.get("CONSTRAINTS") for each in types}) == 1 and before
        keys = [*_OF_TIERS, "LINGUISTIC_TYPE_REF"] if fits else _OF_TIERS
        _carry_attributes(own.tiers[name], tier, before, keys)
        for row in rows:
            _carry_row(own, row, known, is_plain=name in plain, may_have_moved=not deletes)


def annotation_keys(editor: ElanEditor, tier: str) -> set[Key]:
    """The edges, in milliseconds, and the text of each annotation of a tier that it may lack."""
    return set(map(_key, editor.rows.get(tier, ())))


def _carry_row(
    own: ElanEditor, row: Annotation, known: Collection[Key], is_plain: bool, may_have_moved: bool
) -> None:
    """known: the tier's annotations in the earlier versions, which this one may replace."""
    there = own.over(row.tier, row.start, row.end)
    is_in_place = len(there) == 1 and there[0].has_edges(row.start, row.end)
    if is_in_place and (_key(there[0]) in known or (is_plain and known)):
        placed: Annotation | None = there[0]
        there[0].write(row.text)
    else:
        placed = own.put(row.tier, row.start, row.end, row.text)
    if placed:
        _carry_attributes(placed.element, row.element, [placed.element], _OF_ANNOTATIONS)
    elif there and not is_plain and (is_in_place or not may_have_moved):
        there[0].write(both_texts(there[0].text, row.text))


def both_texts(first: str, second: str) -> str:
    """One text that has both, each once."""
    return BOTH.join(dict.fromkeys(e for text in (first, second) for e in text.split(BOTH) if e))


def _follow_renames(
    own: ElanEditor, new: ElanEditor, earlier: Sequence[ElanEditor], skipped: Collection[str]
) -> None:
    """A renamed tier keeps all that hangs from it. The `earlier` versions are renamed too."""
    last = earlier[-1]
    for name in [e for e in new.tiers if e not in (*last.tiers, *own.tiers, *skipped)]:
        lost = [e for e in last.tiers if e in own.tiers and e not in (*new.tiers, *skipped)]
        shared = {e: len(annotation_keys(last, e) & annotation_keys(new, name)) for e in lost}
        if any(shared.values()):
            old = max(lost, key=shared.__getitem__)
            for editor in (own, *earlier):
                if old in editor.tiers and name not in editor.tiers:
                    editor.rename(old, name)


def _carry_deletions(
    own: ElanEditor, new: ElanEditor, earlier: Sequence[ElanEditor], skipped: Collection[str]
) -> None:
    for name in [name for name in reversed(own.tiers) if name not in skipped]:
        spans = {key[:2] for key in annotation_keys(new, name)}
        # What only some versions had may be missing because `new` was made from another.
        in_all = set.intersection(*(annotation_keys(each, name) for each in earlier))
        for row in own.rows[name][::-1]:
            if _key(row) in in_all and _key(row)[:2] not in spans:
                own.remove(row)
        is_dropped = name not in new.tiers and name in earlier[-1].tiers
        own.clear([name] if is_dropped and not own.rows[name] else [])


def _carry_attributes(
    own: Element, new: Element, earlier: Sequence[Element], keys: Sequence[str]
) -> None:
    """With no earlier version, only those that `own` lacks."""
    for key in keys:
        value = new.get(key)
        if all(each.get(key) != value for each in earlier) and (earlier or not own.get(key)):
            own.attrib.pop(key, None)
            own.attrib |= {key: value} if value else {}


def _carry_declarations(own: Element, new: Element, earlier: Sequence[Element]) -> None:
    """Types, vocabularies, languages, linked files and the like, that are new or have changed."""
    _carry_attributes(own, new, earlier, ["AUTHOR"] if new.get("AUTHOR") else [])
    for path, names in (("HEADER", _HEADER), (".", _BODY)):
        parent, order = own.findall(path)[0], list(names)
        known = {
            _content(e) for root in earlier for e in root.iterfind(f"{path}/*") if names.get(e.tag)
        }
        for element in new.iterfind(f"{path}/*"):
            if not names.get(element.tag) or _content(element) in known:
                continue
            same = next(_namesakes(parent, element, names[element.tag]), None)
            if same is None:
                before = order[: order.index(element.tag) + 1]
                at = max((at + 1 for at, e in enumerate(parent) if e.tag in before), default=0)
                parent.insert(at, deepcopy(element))
            elif earlier and all(same.get(key) == element.get(key) for key in _BEARING):
                parent[list(parent).index(same)] = deepcopy(element)


def _namesakes(parent: Element, element: Element, key: str) -> Iterator[Element]:
    """A link is known by its file's name, since each computer has another way to it."""

    def name(each: Element) -> str:
        return each.get(key, "").rpartition("/")[2] if key.endswith("URL") else each.get(key, "")

    return (each for each in parent.iterfind(element.tag) if name(each) == name(element))


def _content(element: Element) -> tuple:
    return tuple((e.tag, *sorted(e.items()), (e.text or "").strip()) for e in element.iter())


def _key(row: Annotation) -> Key:
    return round(1000 * row.start), round(1000 * row.end), row.text
