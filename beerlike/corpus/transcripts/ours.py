"""In a file that was exported, telling what is ours from what a person has made or corrected."""

import re
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from beerlike.corpus.transcripts.names import ABOUT, name_words, role_of
from beerlike.formats.drafts import (
    CONFIDENCE_TIER,
    CONFLICTS_TIER,
    DRAFT_TIER,
    GIVEN_TIER,
    Added,
    Drafts,
    Verdict,
    is_acceptance,
)
from beerlike.formats.segments import SPOKEN_NOISE, Segment
from beerlike.progress import log

if TYPE_CHECKING:
    from beerlike.corpus.transcripts.documents import Document, Layer

_BESIDE_DRAFTS = f"{GIVEN_TIER}|words|phones|speakers|other"
_BESIDE_UNITS = "units|confidence|names|ipa|words|phones|sounds|tones|pitch|speakers|other"
_FEWEST_WORDS = 20

Judged = list[tuple[Segment, Verdict]]


def is_called(tier: str, kinds: str) -> bool:
    """Whether a tier has one of these names, as `draft`, `draft-2` and `draft@Ana` have `draft`."""
    return bool(re.fullmatch(rf"({kinds})(-\d+|-cp\d*|@.+)*", tier, re.DOTALL))


def set_apart(document: "Document", added: Added | None) -> "Document":
    """The document, all of whose tiers are in `layers`, with ours set apart from a person's."""
    layers = document.layers

    def called(kinds: str) -> list["Layer"]:
        return [layer for layer in layers if is_called(layer.name, kinds)]

    renamed: list[Layer] = []
    if added is None:
        is_of_units = any(map(_is_of_units, called("units")))
        if is_of_units or (called("units") and called(CONFIDENCE_TIER)):
            ours = called(_BESIDE_UNITS)
            theirs = [layer for layer in layers if layer not in ours]
            return replace(document, layers=theirs, ours=[layer.name for layer in ours])
        if not called(DRAFT_TIER):
            return document
        ours = called(f"{DRAFT_TIER}|{CONFIDENCE_TIER}|{CONFLICTS_TIER}|{_BESIDE_DRAFTS}")
        drafted, record = called(DRAFT_TIER), Added()
        judged = _by_their_words(drafted, called("words"), called("phones"))
        added = Added(drafts=[e for rows in judged for e, kind in rows if kind != Verdict.TYPED])
    else:
        drafts, listed = Drafts(added.drafts), {*added.tiers, *added.said, *added.others}
        # Our words under another name are the person's to keep, but are no transcript of theirs.
        words = [e.name for e in layers if e.name not in listed and drafts.are_words(e.segments)]
        words = [name for name in words if not is_called(name, DRAFT_TIER)]
        added = record = added._replace(others=[*added.others, *words])
        lost = set(added.tiers).difference(layer.name for layer in layers)
        if any(is_called(name, CONFIDENCE_TIER) for name in lost):
            renamed = [e for e in layers if e.name not in listed and _is_of_confidences(e)]
        ours = [e for e in layers if e.name in added.tiers] + renamed
        ours += [e for e in called(GIVEN_TIER) if e.name in added.said and e not in ours]
        drafted = [layer for layer in layers if _may_hold_drafts(layer, added, drafts)]
        ours += [e for e in drafted if is_called(e.name, DRAFT_TIER) and e not in ours]
        ours = [layer for layer in ours if layer.name not in added.others]
        are_own = [
            e.name in added.said or (e.name in added.tiers and is_called(e.name, GIVEN_TIER))
            for e in drafted
        ]
        judged = drafts.judge([e.segments for e in drafted], are_own)
    scores = [*renamed, *(e for e in ours if is_called(e.name, CONFIDENCE_TIER))]
    notes = [row for layer in scores for row in layer.segments]
    accepted = [row for row in notes if is_acceptance(row.label)]
    return _parted(
        document,
        added,
        ours,
        dict(zip((e.number for e in drafted), judged, strict=True)),
        accepted,
        record,
    )


def _parted(
    document: "Document",
    added: Added,
    ours: Sequence["Layer"],
    judged: dict[int, Judged],
    accepted: Sequence[Segment],
    record: Added,
) -> "Document":
    theirs, drafts, corrected, made = (list["Layer"]() for _ in range(4))
    said, doubtful, taken = [*record.said], set[str](), set[Segment]()
    middles, numbers = sorted(map(_middle, accepted)), {layer.number for layer in ours}
    for layer in document.layers:
        if layer.number not in judged:
            is_given = is_called(layer.name, GIVEN_TIER)
            (theirs if layer.number not in numbers else corrected if is_given else made).append(
                layer
            )
            continue
        typed, unchecked = [], []
        for row, verdict in judged[layer.number]:
            is_accepted = bisect_left(middles, row.start) < bisect_left(middles, row.end)
            if verdict == Verdict.TYPED or (is_accepted and layer.name not in record.said):
                # A correction that was copied with its tier counts once.
                typed += [row] * (row not in taken or layer.name in record.said)
                taken.add(row)
            else:
                unchecked.append(row)
                doubtful |= {row.label} if verdict == Verdict.DOUBTFUL else set()
        if unchecked or (layer.number in numbers and not is_called(layer.name, GIVEN_TIER)):
            drafts.append(replace(layer, segments=unchecked))
        if layer.number in numbers:
            corrected.append(replace(layer, segments=typed))
            # With no record, only a person can say that all of it has been checked.
            made += [layer] * (not record.tiers)
        elif layer.name in said:
            theirs.append(replace(layer, segments=typed))
        else:
            # It was our tier of drafts, so one that has been emptied is rejected.
            theirs.append(replace(layer, segments=typed, blanks=()))
            said.append(layer.name)
    if doubtful:
        log.warning(
            "%s: %d drafts, such as '%.40s', may not have been checked, as nothing shows that they "
            "were heard. Their text is kept, and is learnt once each is accepted with a full stop.",
            *(document.path, len(doubtful), min(doubtful)),
        )
    return replace(
        document,
        layers=theirs,
        drafts=drafts,
        corrected=corrected,
        made=made,
        added=added,
        ours=[layer.name for layer in ours if not is_called(layer.name, GIVEN_TIER)],
        said=said,
        doubtful=doubtful,
        is_export=bool(drafts or added.export),
    )


def _may_hold_drafts(layer: "Layer", added: Added, drafts: Drafts) -> bool:
    """Our tier of drafts may, a transcript's, and any other that has a draft in it."""
    if layer.name in added.others:
        return False
    if is_called(layer.name, f"{DRAFT_TIER}|{GIVEN_TIER}") or layer.name in added.said:
        return True
    is_other = layer.name in added.tiers or role_of(name_words(layer.name)) in ABOUT
    return not is_other and bool(drafts.likenesses(layer.segments))


def _by_their_words(
    drafted: Sequence["Layer"], words: Sequence["Layer"], phones: Sequence["Layer"]
) -> list[Judged]:
    """With no record, the words still show what each draft said, and the phones each word."""
    said = sorted(row for layer in words for row in layer.segments if row.label != SPOKEN_NOISE)
    sounds = sorted(row for layer in phones for row in layer.segments)
    rows = [row for layer in drafted for row in layer.segments]
    inside = {row: _within(said, row) for row in rows}
    retyped = {w for w in said if "".join(e.label for e in _within(sounds, w)) != w.label}
    # A table of letters gives the phones other names, which the given words would show.
    given = set(said).difference(*inside.values())
    is_plain = len(given) >= _FEWEST_WORDS and not given & retyped

    stream = f" {' '.join(word.label for word in said)} "

    def verdict(row: Segment) -> Verdict:
        if said and " ".join(word.label for word in inside[row]) != row.label:
            # Words from elsewhere may be a draft that was moved.
            is_moved = f" {row.label} " in stream and row.label not in " ".join(
                e.label for e in inside[row]
            )
            return Verdict.DOUBTFUL if is_moved else Verdict.TYPED
        if said and retyped.isdisjoint(inside[row]):
            return Verdict.UNTOUCHED
        return Verdict.TYPED if is_plain or row.label.endswith(".") else Verdict.DOUBTFUL

    return [[(row, verdict(row)) for row in layer.segments] for layer in drafted]


def _within(rows: Sequence[Segment], span: Segment) -> Sequence[Segment]:
    first, last = (bisect_left(rows, time, key=_middle) for time in span[:2])
    return rows[first:last]


def _middle(row: Segment) -> float:
    return (row.start + row.end) / 2


def _is_of_confidences(layer: "Layer") -> bool:
    ours = [
        re.fullmatch(r"[01]\.\d\d|\?", e.label) or is_acceptance(e.label) for e in layer.segments
    ]
    return 2 * sum(map(bool, ours)) > len(ours)


def _is_of_units(layer: "Layer") -> bool:
    return all(re.fullmatch(r"u\d+", segment.label) for segment in layer.segments)
