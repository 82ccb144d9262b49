"""Which tiers of a file hold what is said, and not a translation, a gloss or notes.

Their names and their structure decide. What those leave in doubt, the sound may settle.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from beerlike.corpus.transcripts.documents import Document, Layer
from beerlike.corpus.transcripts.names import (
    ABOUT,
    CONTACT_LANGUAGE,
    Role,
    may_be_a_person,
    name_words,
    role_of,
)
from beerlike.corpus.transcripts.records import Fit
from beerlike.errors import BeerlikeError
from beerlike.formats.labels import UNNAMED
from beerlike.formats.segments import Segment
from beerlike.formats.typed import has_letters

_SAMPLE_CHARACTERS = 60
# Two speakers talk at once for less than this share of the time; a translation does all the time.
_MOST_OVERLAP = 0.5
_NUMBERED = re.compile(r"(\S*?)(?:[-_.]\d{1,9}|0\d{1,9})[a-z]?")


class Choice(NamedTuple):
    """The tiers of a file that are read, and those that its names left in doubt.

    is_settled: False while the doubt is one that only a person can end.
    """

    taken: Sequence[Layer]
    doubted: Sequence[Layer] = ()
    is_settled: bool = True


def choose_layers(document: Document, names: Sequence[str]) -> Choice:
    """The tiers that answer to `names`; or without names, those that are plainly transcripts.

    An export knows which of its tiers were. Another is taken only if it has got text since.
    """
    usual = [name for name in document.usual if named_layers(document, name)]
    added, known = document.added, [e for e in document.layers if e.name in document.said]
    is_recorded = bool(added and added.export)
    if not (known or is_recorded):
        return _choose(document, names or usual)
    names = names or ([] if is_recorded else usual)
    new = [
        e
        for e in document.layers
        if e not in known and e.name not in (added.others if added else ())
    ]
    choice = _choose(document if names else replace(document, layers=new), names)
    more = [layer for layer in choice.taken if layer not in known]
    if not names and is_recorded:
        kinds = {layer.name.partition("@")[0] for layer in known}
        beside = [*known, *document.drafts, *document.corrected]
        more = [
            layer
            for layer in new
            if (layer in more and not any(_run_together(layer, each) for each in beside))
            or layer.name.partition("@")[0] in kinds
            or (_is_called_said(layer) and not any(_are_rivals(layer, e) for e in known))
        ]
        named = (layer for name in usual for layer in named_layers(document, name))
        more += [e for e in named if e in document.layers and e not in (*known, *more)]
        choice = Choice(())
    return choice._replace(taken=sorted([*known, *more], key=lambda layer: layer.number))


def _is_called_said(layer: Layer) -> bool:
    """Whether it is named as a transcript is, or after its own speaker."""
    role = role_of(name_words(layer.name))
    return role is Role.SAID or (not role and layer.name.casefold() == layer.speaker.casefold())


def _choose(document: Document, names: Sequence[str]) -> Choice:
    if {layer.name for layer in document.layers} == {UNNAMED}:
        return Choice(document.layers)
    if names:
        found = (layer for name in names for layer in named_layers(document, name))
        return Choice(list({layer.number: layer for layer in found}.values()))
    roles = layer_roles(document)
    layers = [layer for layer in document.layers if roles[layer.number] not in ABOUT]
    filled = [layer for layer in layers if _has_text(layer)]
    whole = [layer for layer in filled if roles[layer.number] is not Role.PARTS]
    whole = [each for each in whole if roles[each.number] is not Role.WORDS] or whole
    whole = [layer for layer in whole if not layer.is_divided] or whole
    said = [layer for layer in whole if roles[layer.number] is Role.SAID]
    empty = [layer for layer in layers if not layer.segments]
    if said:
        # Any other tier must run beside these, or it might be one more speaker.
        apart = [each for each in whole if not any(_run_together(each, one) for one in said)]
        whole = [layer for layer in whole if layer in said or layer in apart]
        is_plain = whole == said
    elif not whole:
        # Segments or morphemes may be all that there is, but they are taken only by name.
        return Choice([], filled, not filled)
    elif not whole[1:] and _may_translate(whole[0], empty, roles):
        return Choice([], whole)
    elif any(roles[layer.number] is Role.SAID for layer in empty):
        is_plain = False
    else:
        is_plain = not whole[1:] or len({tier_speaker(layer) for layer in whole} - {""}) == len(
            whole
        )
    if is_plain and not any(_are_rivals(*pair) for pair in combinations(whole, 2)):
        # A speaker whose transcript is still empty does not say their translation.
        return Choice([*whole, *(each for each in empty if roles[each.number] is Role.SAID)])
    return Choice([], whole, False)


def settled(choice: Choice, fits: Mapping[str, Fit]) -> Choice:
    """The choice that the sound makes. fits: of each tier in doubt, by its name."""
    taken: list[Layer] = []
    is_open = False
    for layer in sorted(
        choice.doubted, key=lambda each: (not fits[each.name].is_sure, -fits[each.name].score)
    ):
        fit = fits[layer.name]
        if any(_are_rivals(layer, each) for each in taken):
            continue
        if fit.is_sure:
            taken.append(layer)
        is_open = is_open or not (fit.is_sure or fit.is_chance)
    if is_open or not taken:
        return choice
    return Choice(sorted(taken, key=lambda layer: layer.number), choice.doubted)


def translation_layer(document: Document, layer: Layer, choice: Choice) -> Layer | None:
    """The tier that translates `layer`: one that is named so, or else its only unread rival."""
    roles = layer_roles(document)
    beside = [
        other
        for other in document.layers
        if other not in choice.taken and not other.is_divided and _has_text(other)
        if tier_speaker(other) in ("", tier_speaker(layer)) and _run_together(other, layer)
    ]
    named = [other for other in beside if roles[other.number] is Role.TRANSLATION]
    unnamed = [e for e in beside if roles[e.number] is None and not _repeats(e, layer)]
    return next(iter(named or (unnamed if len(unnamed) == 1 else ())), None)


def layer_roles(document: Document) -> dict[int, Role | None]:
    """By each tier's number. A speaker's name or initials in a tier's name give it no role."""
    roles = {}
    for layer in document.layers:
        own = [] if "@" in layer.name else name_words(layer.speaker)
        initials = "".join(word[0] for word in own)
        speaker = {word.lower() for word in (*own, initials) if len(word) <= 3}
        words = [word for word in name_words(layer.name) if word.lower() not in speaker]
        plain = [word for word in words if not may_be_a_person(word)]
        role, short = role_of(plain), role_of(words)
        # In `nt_tx`, small letters may be initials too.
        is_marked = role_of([word for word in plain if word[2:] or word == "tx"]) is Role.SAID
        if is_marked and role not in (Role.SAID, Role.TRANSLATION):
            role = short if _is_second(layer, short, document) else Role.SAID
        elif role in (None, Role.GENERAL) and short not in (None, Role.GENERAL):
            role = short if short is Role.SAID or _is_second(layer, short, document) else role
        # People give a new tier whatever type is at hand, so a type never vouches for a tier.
        kind = role_of(name_words(layer.kind))
        if role in (None, Role.GENERAL) and kind not in (None, Role.SAID, Role.GENERAL):
            role = kind
        roles[layer.number] = Role.SPANS if _is_numbering(layer) else role
    return roles


def named_layers(document: Document, name: str) -> list[Layer]:
    """The tier of that name or number, or else those like it: `tx` finds `tx@Ana` and `TX@Ben`."""
    layers, name = [*document.layers, *document.corrected, *document.made], name.strip()
    found = [layer for layer in layers if layer.name.strip() == name]
    if len(found) > 1 and len({layer.speaker for layer in found}) < len(found):
        raise BeerlikeError(
            f"{document.path}: {len(found)} tiers are called '{name}'. Give --tier their numbers, "
            f"or rename them.\n{describe_layers(document)}"
        )
    return found or [
        layer
        for layer in layers
        if name.casefold() in (layer.name.casefold(), layer.name.partition("@")[0].casefold())
        or name == str(layer.number)
    ]


def describe_layers(document: Document) -> str:
    """A line for each tier, with a sample of what it holds."""
    lines = []
    for layer in document.layers:
        sample = " / ".join(segment.label for segment in layer.segments[:_SAMPLE_CHARACTERS])
        sample = sample[:_SAMPLE_CHARACTERS] + ("…" if sample[_SAMPLE_CHARACTERS:] else "")
        about = ", ".join(filter(None, (layer.speaker, f"{len(layer.segments)} annotations")))
        lines.append(f"  {layer.number} '{layer.name}' ({about}): {sample}".rstrip(": "))
    return "\n".join(lines)


def tier_speaker(layer: Layer) -> str:
    """Its participant, or what follows the `@` in its name; empty if it says neither."""
    return layer.speaker or layer.name.partition("@")[2].strip()


def may_name_a_speaker(layer: Layer) -> bool:
    """Whether its name says more than what kind of tier it is."""
    return any(
        role is None or (may_be_a_person(word) and role not in (Role.SAID, Role.GENERAL))
        for word in name_words(layer.name)
        for role in [role_of([word])]
    )


def shared_seconds(first: Sequence[Segment], second: Sequence[Segment]) -> float:
    """For how long both have a segment. Each is in order of time."""
    shared, one, other = 0.0, 0, 0
    while one < len(first) and other < len(second):
        a, b = first[one], second[other]
        shared += max(0.0, min(a.end, b.end) - max(a.start, b.start))
        one, other = (one + 1, other) if a.end < b.end else (one, other + 1)
    return shared


def _has_text(layer: Layer) -> bool:
    return any(has_letters(row.label) for row in layer.segments)


def _repeats(layer: Layer, other: Layer) -> bool:
    """Whether it has most of the words of `other`, as a copy has and a translation has not."""
    own, others = ({w for row in e.segments for w in row.label.split()} for e in (layer, other))
    return 2 * len(own & others) > len(others)


def _is_numbering(layer: Layer) -> bool:
    """Whether it holds ids, such as `story_001` and `story_002`."""
    found = [_NUMBERED.fullmatch(row.label[-80:]) for row in layer.segments[:20]]
    return bool(found) and all(found) and len({each[1] for each in found if each}) == 1


def _run_together(first: Layer, second: Layer) -> bool:
    least = min(sum(row.end - row.start for row in each.segments) for each in (first, second))
    shared = shared_seconds(first.segments, second.segments)
    return shared > 0 and shared >= _MOST_OVERLAP * least


def _is_second(layer: Layer, role: Role | None, document: Document) -> bool:
    """Whether it runs beside a tier that it may have this role for, as `FT` and `NT` must."""
    kinds = (Role.SAID, Role.GENERAL, *([None] if role is Role.TRANSLATION else []))
    return any(
        _are_rivals(layer, other) or _is_beside(layer, other)
        for other in document.layers
        if other is not layer and role_of(name_words(other.name)) in kinds
        if not _is_foreign(other)
    )


def _is_foreign(layer: Layer) -> bool:
    return any(map(CONTACT_LANGUAGE.fullmatch, name_words(layer.name)))


def _may_translate(layer: Layer, empty: Sequence[Layer], roles: Mapping[int, Role | None]) -> bool:
    """Whether it may have been written before the transcript that it hangs from."""
    waiting = [e for e in empty if _is_foreign(layer) or roles[e.number] in (None, Role.SAID)]
    return roles[layer.number] is None and any(_is_beside(layer, each) for each in waiting)


def _is_beside(layer: Layer, other: Layer) -> bool:
    """Whether most of its annotations have just the times of empty ones of `other`."""
    spans = {row[:2] for row in other.blanks}
    return 2 * sum(row[:2] in spans for row in layer.segments) > len(layer.segments)


def _are_rivals(first: Layer, second: Layer) -> bool:
    """Whether they may be two texts of one speech. Two speakers' never have the very same times."""
    speakers = {tier_speaker(first), tier_speaker(second)}
    spans = {row[:2] for row in first.segments} & {row[:2] for row in second.segments}
    if 2 * len(spans) > min(len(first.segments), len(second.segments)):
        return True
    is_said = all(role_of(name_words(each.name)) is Role.SAID for each in (first, second))
    are_two = len(speakers - {""}) == 2 and (is_said or _is_brief(first, second))
    return not are_two and _run_together(first, second)


def _is_brief(first: Layer, second: Layer) -> bool:
    """Whether one says as little as a listener does."""
    sizes = sorted(sum(len(row.label) for row in each.segments) for each in (first, second))
    return 4 * sizes[0] < sizes[1]
