"""The record that an export carries, and how it tells the model's text from a person's.

A draft is known by what it says, whatever its tier is called, and wherever it has been moved,
joined or split. ELAN keeps the record in the file's header, and Praat in a tier of points.
"""

import base64
import json
import re
import unicodedata
import zlib
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from difflib import SequenceMatcher
from enum import Enum
from itertools import product
from pathlib import Path
from typing import NamedTuple

from rapidfuzz.distance import Indel

from beerlike.errors import BeerlikeError
from beerlike.formats.segments import Segment

PHRASES = "phrases"
"""The name of a result's table of phrases, given and drafted."""
DRAFT_TIER, GIVEN_TIER, CONFIDENCE_TIER, CONFLICTS_TIER = (
    "draft",
    "given",
    "confidence",
    "conflicts",
)
"""What an export calls its tiers of phrases. Further ones are `draft-2`, or `draft@<speaker>`."""
DRAFT_MARK = "[draft]"
"""What stands before a draft in a format that has no tiers."""
RECORD = "beerlike"
"""The name of the property, or of the tier, that holds the record."""

VERSION = 2

_MOST_BYTES = 2**26
_ACCEPTED = re.compile(r"[\d.,?\s]*(ok(ay)?|y(es)?|[+✓✔])[\d.,!\s]*", re.IGNORECASE)
# In seconds: edges that differ by less are the same, and an annotation must lack more to be a part.
_SAME, _SHORTER = 0.03, 0.3
_UNMISTAKABLE_CHARACTERS = 20
# A text that shares this much of its letters with a draft was made from it.
_ALIKE = 0.6
_FEWEST_REPLACED, _SURELY_REPLACED, _CONTEXT = 3, 10, 3


class Added(NamedTuple):
    """What an export added to a file.

    tiers: the names of ours. drafts: as they were written; one with no text had been rejected.
    said, others: the person's tiers that hold what is said, and their other tiers with any text.
    export: its id in the project, if it has one. sound: the stamp of its recording.
    """

    tiers: Collection[str] = ()
    drafts: Sequence[Segment] = ()
    said: Collection[str] = ()
    others: Collection[str] = ()
    export: str = ""
    sound: str = ""

    def text(self) -> str:
        """It is packed, so that replacing a word throughout the file leaves it as it is."""
        names = {key: sorted(getattr(self, key)) for key in ("tiers", "said", "others")}
        drafts = [(round(row.start, 3), round(row.end, 3), row.label) for row in self.drafts]
        packed = zlib.compress(json.dumps(self._asdict() | names | {"drafts": drafts}).encode())
        return json.dumps({"version": VERSION, "packed": base64.b32encode(packed).decode()})

    @classmethod
    def parse(cls, text: str, path: Path) -> "Added":
        try:
            record = json.loads(text)
            if record["version"] > VERSION:
                raise BeerlikeError(
                    f"{path}: was exported by a newer beerlike. Upgrade to read it."
                )
            if record["version"] > 1:
                packed = base64.b32decode(record["packed"])
                record = json.loads(zlib.decompressobj().decompress(packed, _MOST_BYTES))
            tiers, said, others = (
                [str(name) for name in record.get(key, ())] for key in ("tiers", "said", "others")
            )
            drafts = [Segment(float(a), float(b), str(label)) for a, b, label in record["drafts"]]
            export, sound = (str(record.get(key, "")) for key in ("export", "sound"))
            return cls(tiers, drafts, said, others, export, sound)
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError, zlib.error):
            raise BeerlikeError(
                f"{path}: its record '{RECORD}', which lists the drafts, is damaged. Restore the "
                "file from a copy, or delete that property or tier."
            ) from None


def is_acceptance(label: str) -> bool:
    """Whether this is what a person types in place of a draft's confidence, to accept it."""
    return bool(_ACCEPTED.fullmatch(label[:40]))


class Verdict(Enum):
    """DOUBTFUL text has been handled, but perhaps not heard. It is kept, and is not learnt."""

    TYPED, DOUBTFUL, UNTOUCHED = range(3)


class Drafts:
    """The drafts of one recording, against which annotations are judged."""

    def __init__(self, drafts: Sequence[Segment]) -> None:
        self._all = _Index([row._replace(label=_plain(row.label)) for row in drafts if row.label])
        self._by_text: dict[str, list[Segment]] = {}
        for draft in self._all.rows:
            self._by_text.setdefault(draft.label, []).append(draft)
        self._by_length = sorted(self._all.rows, key=_length)

    def copies(self, rows: Sequence[Segment]) -> list[tuple[Segment, Segment]]:
        """Each row that has the text and the length of a draft, with the nearest such draft."""
        found = []
        for row in rows:
            same = self._by_text.get(_plain(row.label), ())
            same = [each for each in same if abs(_length(each) - _length(row)) < _SAME]
            if same:
                found.append((row, min(same, key=lambda each: abs(each.start - row.start))))
        return found

    def likenesses(self, rows: Sequence[Segment]) -> list[tuple[Segment, Segment]]:
        """As `copies`, but some letters may differ, as after a replacement throughout the file."""
        found = []
        for row in rows:
            text = _plain(row.label).casefold()
            first, last = (
                bisect_left(self._by_length, _length(row) + margin, key=_length)
                for margin in (-_SAME, _SAME)
            )
            ranked = [
                (
                    Indel.normalized_similarity(text, e.label.casefold()),
                    -abs(e.start - row.start),
                    e,
                )
                for e in self._by_length[first:last]
            ]
            if ranked and (best := max(ranked))[0] >= _ALIKE:
                found.append((row, best[2]))
        return found

    def is_run_of_several(self, row: Segment) -> bool:
        """Whether the row says just what several of the drafts within it say, in their order."""
        text = _plain(row.label)
        return text not in self._by_text and self._is_run(text, row)

    def are_words(self, rows: Sequence[Segment]) -> bool:
        """Whether the rows are the drafts' single words, as in a copy of our tier of words."""
        words = _Index([row for row in rows if " " not in row.label])
        spelt = [
            Indel.normalized_similarity(draft.label, " ".join(e.label for e in inside)) >= _ALIKE
            for draft in self._all.rows
            if (inside := words.over(draft))[1:]
        ]
        return 10 * len(words.rows) >= 9 * len(rows) and 2 * sum(spelt) > len(self._all.rows) / 2

    def judge(
        self, tiers: Sequence[Sequence[Segment]], are_own: Sequence[bool]
    ) -> list[list[tuple[Segment, Verdict]]]:
        """Each tier's rows with their verdicts. A tier that was shifted whole is put back.

        are_own: for each, whether it is a person's transcript, which may repeat what a draft says.
        """
        tiers = [self._put_back(*each) for each in zip(tiers, are_own, strict=True)]
        every = _Index([row for rows in tiers for row in rows])
        in_file = self._replaced(every.rows)
        judged = []
        for rows, is_own in zip(tiers, are_own, strict=True):
            # A replacement may also have been made in one tier alone, such as a copy.
            in_tier = {} if is_own else self._replaced(rows)
            replaced = in_file | {
                e: kind for e, kind in in_tier.items() if kind == Verdict.UNTOUCHED
            }
            own = _Index(rows)
            judged.append(
                [(e, replaced.get(e) or self._verdict(e, own, every, is_own)) for e in rows]
            )
        return judged

    def _at(self, row: Segment) -> Segment | None:
        """The draft that had just this row's edges."""
        return next((e for e in self._all.over(row) if _same_edges(e, row)), None)

    def _put_back(self, rows: Sequence[Segment], is_own: bool) -> Sequence[Segment]:
        pairs = self.copies(rows) if is_own else self.likenesses(rows)
        shifts = Counter(round(draft.start - row.start, 3) for row, draft in pairs)
        for shift, count in shifts.most_common(1):
            if shift and count > 1 and 2 * count > shifts.total():
                moved = [row.later(shift) for row in rows]
                is_draft = [self._at(e) or self._is_run(_plain(e.label), e) for e in moved]
                return [a if b else c for a, b, c in zip(moved, is_draft, rows, strict=True)]
        return rows

    def _is_run(self, text: str, row: Segment) -> bool:
        """Whether the text is one draft, or several in order, of those that the row touches."""
        labels = [each.label for each in self._all.over(row)]
        for first in range(len(labels) - 1):
            rest, joined = _squeezed(text), 0
            # A draft between them may have been deleted.
            for label in map(_squeezed, labels[first:]):
                joined, rest = joined + rest.startswith(label), rest.removeprefix(label)
            if joined > 1 and not rest:
                return True
        return text in labels

    def _verdict(self, row: Segment, own: "_Index", every: "_Index", is_own: bool) -> Verdict:
        text, near = _plain(row.label), self._all.over(row)
        if self._is_run(text, row):
            return Verdict.UNTOUCHED
        if self._at(row):
            return Verdict.TYPED
        for draft in self._by_text.get(text, ()):
            signs = abs(_length(draft) - _length(row)) < _SAME, not every.over(draft)
            if all(signs) if is_own else any(signs) or len(text) >= _UNMISTAKABLE_CHARACTERS:
                return Verdict.UNTOUCHED
        if not near or text.endswith("."):
            return Verdict.TYPED
        whole = Segment(near[0].start, max(each.end for each in near), "")
        stream = _squeezed("".join(each.label for each in near))
        if _squeezed(text) in stream:
            # It was split if its neighbours have the rest, and otherwise it may have been.
            if stream in _squeezed("".join(each.label for each in own.over(whole))) and (
                _squeezed(text) != stream
            ):
                return Verdict.UNTOUCHED
            is_part = _squeezed(text) != stream and len(own.over(whole)) > 1
            if is_part or _length(row) < _length(whole) - _SHORTER:
                return Verdict.DOUBTFUL
        # A draft that was joined to a checked phrase is no more checked than before.
        is_joined = (
            text.startswith(f"{near[0].label} ") and row.end > whole.end + 2 * _SHORTER
        ) or (text.endswith(f" {near[-1].label}") and row.start < whole.start - 2 * _SHORTER)
        return Verdict.DOUBTFUL if is_joined else Verdict.TYPED

    def _replaced(self, rows: Sequence[Segment]) -> dict[Segment, Verdict]:
        """The rows that differ from their drafts only by replacements made throughout the file."""
        texts = {row: (draft.label, _plain(row.label)) for row in rows if (draft := self._at(row))}
        found: dict[Segment, Verdict] = {}
        fewest = max(2, min(_FEWEST_REPLACED, len(texts)))

        def verdict(count: int) -> Verdict:
            # A rare word may as well have been heard and corrected in each place.
            is_sure = count >= _SURELY_REPLACED or 2 * count > len(texts) > _FEWEST_REPLACED
            return Verdict.UNTOUCHED if is_sure else Verdict.DOUBTFUL

        # ELAN can change the case of a whole tier.
        recased = [row for row, (old, new) in texts.items() if new in _recased(old)]
        if len(recased) >= fewest and not any(a == b and _recased(a) for a, b in texts.values()):
            found = dict.fromkeys(recased, verdict(len(recased)))
            texts = {row: (old.lower(), new.lower()) for row, (old, new) in texts.items()}
        while True:
            ways = Counter(way for old, new in texts.values() for way in set(_ways(old, new)))
            untouched = [before for before, after in texts.values() if before == after]
            everywhere = (
                (*way, count)
                for way, count in ways.most_common(5)
                if count >= fewest and not any(way[0] in text for text in untouched)
            )
            old, new, count = next(everywhere, ("", "", 0))
            if not count:
                return found
            for row, (before, after) in list(texts.items()):
                if before != after == before.replace(old, new):
                    found[row] = verdict(count)
                texts[row] = before.replace(old, new), after


class _Index:
    """Rows to look up by time."""

    def __init__(self, rows: Sequence[Segment]) -> None:
        self.rows = sorted(rows, key=lambda row: row[:2])
        self._starts = [row.start for row in self.rows]
        self._longest = max(map(_length, rows), default=0.0)

    def over(self, row: Segment) -> list[Segment]:
        first = bisect_left(self._starts, row.start - self._longest)
        near = self.rows[first : bisect_right(self._starts, row.end - _SAME)]
        return [each for each in near if each.end > row.start + _SAME]


def _ways(before: str, after: str) -> Iterator[tuple[str, str]]:
    """The replacements, each of which alone would make the one text of the other."""
    if before == after or after.endswith(".") > before.endswith(".") or len(before + after) > 2000:
        return
    edits = SequenceMatcher(None, before, after, autojunk=False).get_opcodes()
    _, start, end, first, last = next(edit for edit in edits if edit[0] != "equal")
    word = start - before.rfind(" ", 0, start) - 1, len(before[end:].partition(" ")[0])
    for left, right in [*product(range(min(_CONTEXT, start) + 1), range(_CONTEXT + 1)), word]:
        old, new = before[start - left : end + right], after[first - left : last + right]
        if old and old != before and before.replace(old, new) == after:
            yield old, new


def _recased(text: str) -> set[str]:
    return {text.upper(), text.capitalize(), text.title()} - {text}


def _length(row: Segment) -> float:
    return row.end - row.start


def _same_edges(first: Segment, second: Segment) -> bool:
    return abs(first.start - second.start) < _SAME and abs(first.end - second.end) < _SAME


def _squeezed(text: str) -> str:
    return "".join(_plain(text).split())


def _plain(text: str) -> str:
    return unicodedata.normalize("NFC", " ".join(text.split()))
