"""What is said in a text file, by its layout: a sheet, Toolbox's markers, subtitles or prose."""

import csv
import io
import math
import re
import statistics
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple

from beerlike.corpus.transcripts.names import (
    ABOUT,
    CONTACT_LANGUAGE,
    Role,
    may_be_a_person,
    name_words,
    role_of,
)
from beerlike.errors import BeerlikeError
from beerlike.formats.clock import clock_seconds
from beerlike.formats.columns import Line
from beerlike.formats.labels import UNNAMED
from beerlike.formats.segments import Segment
from beerlike.formats.typed import has_letters, plain_words
from beerlike.progress import log

UNTIMED = (0.0, math.inf)
"""The start and end of text that has no times."""

_HEADINGS = {
    "start": r"(start|begin|onset|from|tmin|t1|début|debut|inicio|início)\w*( time\w*)?( m?s\w*)?",
    "end": r"(end|stop|offset|to|tmax|t2|fin|fim|final)(time)?( time\w*)?( m?s\w*)?",
    "speaker": r"speakers?( id| name)?|spkr?|participant|name|who|locut\w+|hablante|falante",
    "tier": r"tier",
    "other": r"id|no|nr|line|number|time\w*|dur\w*( m?s\w*)?|file\w*|audio|date|origin|confidence",
}
_OUR_HEADINGS = ["tier", "start", "end", "label", "audio"]
_TIME = re.compile(r"(\d{1,3}:){0,2}\d{1,12}([.,]\d{1,20})?(?: ?s)?")
_MARKER = re.compile(r"^[ \t]*\\(\S+)", re.MULTILINE)
# What may stand before a line's words: a time, a bullet, a number, and then a name.
_STAMP = r"[\[(#]?\d{1,2}(?::\d\d){1,2}(?:[.,-]\d{1,3})?[\])#]?"
_SPAN = rf"{_STAMP}(?: ?(?:-->|[-–]) ?{_STAMP})?|\[?\d+\.\d+s? ?(?:-{{1,2}}>|[-–]) ?\d+\.\d+s?\]?"
_LEAD = re.compile(rf"(?:(?:{_SPAN}|[-–—•*>]|>>)(?:\s+|$)){{0,3}}")
_NUMBER = re.compile(r"(?:\(?\d{1,4}(?:\.\d{1,3})?[a-z]?|\S{1,80}[-_.]0\d{1,9})[.):]?(?:\s+|$)")
_NAME = r"\w[\w.'’-]{0,24}(?: [\w.'’-]{1,24}){0,2}"
_LABEL = re.compile(
    rf"(?:\*{{0,2}}({_NAME})(?:(?: {_STAMP})? ?(?::\*{{0,2}}(?=\s|$)|：|\t)| +{_STAMP}$)"
    r"|\[([A-Z][\w ]{0,24})\]:?(?=\s))\s*"
)
# These are names only if they recur on most lines: `Ana - …`, `Ana> …`, `(Ana) …` and `ANA:…`.
_LOOSE_LABEL = re.compile(rf"\(?({_NAME})(?:\) | [-–—] |> |(?<=[A-Z\d]{{2}}):|:(?=[A-Z]))")
_SECTION = re.compile(r"#{1,6} .*|(?i:part|partie|section|chapter|page) \d+[.:]?")
_FACTS = re.compile(
    r"tit(le|re|el)|t[ií]tulo|judul|story|histoire|dat[ea]|datum|fecha|tanggal|year|place|location|village"
    r"|lieu|lugar|lang(uage|ue)|lengua|idioma|dialect|genre|topic|source|file\w*|audio|duration|age"
    r"|record(ed|ing)\b.*|transcri(bed|ber)\b.*|\w+ed by|author|session"
)
_PEOPLE = re.compile(
    r"speakers?|narra[td]\w+|conteur|participants?|consultant|locuteur|hablante|name"
)
_CREDIT = re.compile(r"\(?(recorded|told|narrated|transcribed) (by|on|in|at) ", re.IGNORECASE)
_GLOSS = re.compile(r"(?<!\w)[123](?:SG|PL|DU|sg|pl|du)\b|[a-z][-=.][A-Z]{2,5}\b")
_QUOTED_LINE = re.compile(r"['‘\"“].*['’\"”]\.?")
_TRANSLATED_LINE = re.compile(r"[^=|]+ [=|] [^=|]+|[^‘“]+\s[‘“][^‘“]+[’”]\.?")
_STOPS = ".!?,;…。।።"
_LONGEST_TITLE, _FEWEST_REPEATS = 10, 12  # Words.


class LayoutError(BeerlikeError):
    """The file is whole, but nothing in it shows which of its text is said."""


class Entry(NamedTuple):
    """A piece of text, in the column or under the marker `tier`. Its times may be UNTIMED."""

    tier: str
    speaker: str
    segment: Segment


def headed_entries(text: str, path: Path) -> list[Entry] | None:
    """A tier for each column of text in a sheet. None if it has no headings."""
    lined_up = re.sub(r"(?m)^[-|: ]+$", "", text)  # Without the rules that are drawn in a table.
    forms = [*((text, each) for each in ",;\t"), (lined_up, "|")]
    for form, separator in [*forms, (re.sub(" {2,}", "\t", lined_up), "\t")]:
        rows = _rows(form, separator)
        top = next((at for at, row in enumerate(rows[:5]) if _are_headings(row.cells)), None)
        if top is not None:
            names, rows = rows[top].cells, rows[top + 1 :]
            kinds = list(map(_heading_kind, names))
            # Under headings in another language, the cells still show the times and speakers.
            shown = _column_kinds(rows) if rows and "start" not in kinds else []
            for at, kind in enumerate(shown[: len(names)] if "start" in shown else ()):
                if kind != "other" and kind not in kinds and not role_of(name_words(names[at])):
                    kinds[at] = kinds[at] or kind
            return [] if names == _OUR_HEADINGS else _sheet(path, rows, names, kinds)
    return None


def column_entries(text: str, path: Path) -> list[Entry] | None:
    """The same with no headings. None unless it has tabs, or else a start and an end in columns."""
    for separator in (each for each in "\t;,|" if each in text):
        rows = _rows(text, separator)
        if 2 * sum(len(row.cells) > 1 for row in rows) > len(rows):
            kinds = _column_kinds(rows)
            if separator == "\t" or "start" in kinds:
                return _sheet(path, rows, [f"column {at + 1}" for at in range(len(kinds))], kinds)
    return None


def toolbox_entries(text: str, path: Path) -> list[Entry] | None:
    """A tier for each marker that is named as speech or as a translation. None without markers."""
    before, *parts = _MARKER.split(text)
    fields = list(zip(parts[::2], parts[1::2], strict=True))
    if not fields or (before.strip() and len(fields) < 3):
        return None
    roles = {marker: role_of(name_words(marker)) for marker, _ in fields}
    roles |= {each: Role.SAID for each in ("t", "text") if Role.SAID not in roles.values()}
    if not any(roles[marker] is Role.SAID for marker, _ in fields):
        raise LayoutError(
            f"{path}: is a Toolbox file with no line \\tx. Give that marker to what is said, or "
            "import the file into ELAN."
        )
    opening = "ref" if "ref" in roles else next(m for m, _ in fields if m[0] != "_" and m != "id")
    records: list[dict[str, str]] = [{}]
    for marker, value in fields:
        records += [{}] if marker == opening else []
        # A long sentence is wrapped into several lines of one marker.
        records[-1][marker] = " ".join([records[-1].get(marker, ""), *value.split()]).strip()
    spans = [[_seconds(each.get(key, "")) for key in ("ELANBegin", "ELANEnd")] for each in records]
    said = [
        (marker, record.get("ELANParticipant", ""), span, value)
        for record, span in zip(records, spans, strict=True)
        for marker, value in record.items()
        if value and roles[marker] in (Role.SAID, Role.TRANSLATION)
    ]
    is_timed = all(start <= end for _, _, (start, end), _ in said)
    return [
        Entry(marker, speaker, Segment(span[0], span[1], value) if is_timed else _untimed(value))
        for marker, speaker, span, value in said
    ]


def cue_entries(cues: Sequence[tuple[str, Segment]]) -> list[Entry]:
    """Subtitles or labels, each after any speaker, without the names and dashes in their text."""
    lines = [[_unled(line) for line in cue.label.strip().split("\n")] for _, cue in cues]
    # Captions that roll up show each line again above the next.
    repeats = [False, *(own[0] == before[-1] for before, own in pairwise(lines))]
    if 2 * sum(repeats) > len(lines) and any(own[1:] for own in lines):
        lines = [own[is_repeat:] for own, is_repeat in zip(lines, repeats, strict=True)]
    names = _labels([line for each in lines for line in each])
    pairs = [each for each in lines if len(each) == 2]
    is_paired = 4 * len(pairs) > 3 * len(lines)
    is_translated = is_paired and _are_two_languages(*zip(*pairs, strict=True))
    entries = []
    for (speaker, cue), own in zip(cues, lines, strict=True):
        parted = [_parted(line, names) for line in own]
        named = {name for name, _ in parted if name}
        speaker = speaker or (named.pop() if len(named) == 1 else "")
        said = [line for _, line in parted]
        texts = {"line 1": said[:1], "line 2": said[1:]} if is_translated else {UNNAMED: said}
        entries += [Entry(n, speaker, cue._replace(label=" ".join(texts[n]))) for n in texts]
    return entries


def prose_entries(text: str, path: Path) -> list[Entry]:
    """The lines of running text, without its title, headings, numbers, times and names."""
    lines = [_unled(line) for line in text.strip().split("\n")]
    numbers = [found[0] for line in lines if (found := _NUMBER.match(line))]
    # One line that begins with a numeral may be saying it.
    if numbers[1:] and (
        3 * len(numbers) > sum(map(bool, lines)) or not numbers[0].strip().isdigit()
    ):
        lines = [line[found.end() :] if (found := _NUMBER.match(line)) else line for line in lines]
    loose = [found[1] for line in lines if (found := _LOOSE_LABEL.match(line))]
    is_script = 2 * len(loose) > sum(map(bool, lines)) and 3 * len(set(loose)) <= 2 * len(loose)
    if is_script and all(map(_is_name, loose)):
        lines = [f"{n[1]}: {e[n.end() :]}" if (n := _LOOSE_LABEL.match(e)) else e for e in lines]
    blocks = [list(block) for is_filled, block in groupby(lines, bool) if is_filled]
    _refuse_other_layouts(blocks, path)
    aside = _heading(blocks, path)
    lines = [line for block in blocks for line in block][len(aside) :]
    if heading := next(filter(_opens_other_text, lines[:-1]), None):
        raise LayoutError(f"{path}: has a section '{heading}'. Keep only what is said.")
    names, entries, name = _labels(lines), [], ""
    for line, following in zip(lines, [*lines[1:], ""], strict=False):
        label, said = _parted(line, names)
        if _is_about(label) or _SECTION.fullmatch(line) or re.fullmatch(r"[-=]{3,}", following):
            aside.append(line)
        elif not re.fullmatch(r"[-=_]{3,}", said):
            is_kind = role_of(name_words(label)) in (Role.SAID, Role.GENERAL)
            name = name if is_kind else label or name
            entries.append(Entry(UNNAMED, name, _untimed(said)))
    if aside:
        log.info("%s: %d lines are not read as speech, such as '%.40s'", path, len(aside), aside[0])
    texts = [entry.segment.label for entry in entries]
    if _are_two_languages(texts[::2], texts[1::2]):
        return [each._replace(tier=f"line {at % 2 + 1}") for at, each in enumerate(entries)]
    return entries


def _sheet(
    path: Path, rows: Sequence[Line], names: Sequence[str], kinds: Sequence[str | None]
) -> list[Entry]:
    texts = [at for at, kind in enumerate(kinds) if kind is None and names[at]]
    rows = [row for row in rows if any(cell for at, cell in enumerate(row.cells) if at in texts)]
    cells = [dict(zip(kinds, row.cells, strict=False)) for row in rows]
    spans = [UNTIMED] * len(rows)
    if rows and "start" in kinds and "end" in kinds:
        spans = _spans(path, rows, cells, names[kinds.index("start")])
    return [
        Entry(known.get("tier") or names[at], known.get("speaker", ""), Segment(*span, cell))
        for row, known, span in zip(rows, cells, spans, strict=True)
        for at, cell in enumerate(row.cells)
        if at in texts
    ]


def _untimed(text: str) -> Segment:
    return Segment(*UNTIMED, text)


def _rows(text: str, separator: str) -> list[Line]:
    """Quotes are a spreadsheet's work if they all enclose whole cells, and else a person's."""
    for quoting in (csv.QUOTE_MINIMAL, csv.QUOTE_NONE):
        reader = csv.reader(io.StringIO(text), delimiter=separator, quoting=quoting, strict=True)
        with suppress(csv.Error):
            rows = [Line(reader.line_num, [cell.strip() for cell in row]) for row in reader]
            return [row for row in rows if any(row.cells)]
    return []


def _are_two_languages(first: Sequence[str], second: Sequence[str]) -> bool:
    """Whether each set of lines repeats its own words, and hardly any of the other's."""

    def shared(lines: Sequence[str], others: Sequence[str]) -> int:
        known = set(plain_words(" ".join(others)))
        return sum(word in known for word in plain_words(" ".join(lines)))

    own = shared(first[::2], first[1::2]) + shared(second[::2], second[1::2])
    across = shared(first[::2], second[1::2]) + shared(second[::2], first[1::2])
    return own >= _FEWEST_REPEATS and 4 * across < own


def _heading_kind(name: str) -> str | None:
    words = " ".join(name_words(name)).lower()
    kinds = (kind for kind, pattern in _HEADINGS.items() if re.fullmatch(pattern, words))
    return next(kinds, None if words else "other")


def _are_headings(cells: Sequence[str]) -> bool:
    """Two known names at least, or one that is long enough not to be a word by chance."""
    names = [cell for cell in cells if 0 < len(name_words(cell)) <= 3 and not _TIME.match(cell)]
    known = [
        name
        for name in names
        if _heading_kind(name) or role_of(name_words(name)) or _is_about(name)
    ]
    is_plain = any(
        len(name) > (3 if known[1:] else 6) for name in known if known[1:] or " " not in name
    )
    return is_plain and len(cells) > 1 and len(names) == sum(map(has_letters, cells))


def _column_kinds(rows: Sequence[Line]) -> list[str | None]:
    """With no headings, the first two columns that rise together are the times."""
    count = min(max(len(row.cells) for row in rows), 32)
    columns = [[row.cells[at] for row in rows if row.cells[at:]] for at in range(count)]
    kinds: list[str | None] = [None if any(map(has_letters, c)) else "other" for c in columns]
    for at in reversed(range(count - 1)):
        pairs = zip(*(map(_seconds, each) for each in columns[at : at + 2]), strict=False)
        is_numbering = columns[at] == [str(row + 1) for row in range(len(rows))]
        if 2 * sum(start < end for start, end in pairs) > len(rows) and not is_numbering:
            kinds = ["other" if kind in ("start", "end") else kind for kind in kinds]
            kinds[at : at + 2] = "start", "end"
    first, *later = [at for at, kind in enumerate(kinds) if kind is None] or [0]
    is_named = all(re.fullmatch(r"\w[^\s]{0,24}( \d+)?:?|", cell) for cell in columns[first])
    is_named = is_named and not any(cell[:1].islower() for cell in columns[first])
    if later and is_named and len(set(columns[first])) <= max(3, len(rows) // 2):
        kinds[first] = "speaker"
    return kinds


def _spans(
    path: Path, rows: Sequence[Line], cells: Sequence[dict[str | None, str]], heading: str
) -> list[tuple[float, float]]:
    spans = [(_seconds(each.get("start", "")), _seconds(each.get("end", ""))) for each in cells]
    for (line, _), (start, end) in zip(rows, spans, strict=True):
        if not start <= end:
            raise BeerlikeError(
                f"{path}, line {line}: has no start and later end. Write them in seconds, or "
                "as 0:01:02.5."
            )
    lengths = [end - start for start, end in spans if start < end] or [0.0]
    is_whole = all(each.get(key, "0").isdecimal() for each in cells for key in ("start", "end"))
    is_milli = {"ms", "msec"} & {word.lower() for word in name_words(heading)}
    unit = 1000 if is_milli or (is_whole and statistics.median(lengths) > 100) else 1
    return [(start / unit, end / unit) for start, end in spans]


def _seconds(cell: str) -> float:
    """From `62.5`, `62,5` or `1:02.5`. Anything else is NaN."""
    return clock_seconds(cell.rstrip(" s")) if _TIME.fullmatch(cell) else math.nan


def _unled(line: str) -> str:
    return _LEAD.sub("", line.strip(), count=1)


def _label(line: str) -> str:
    found = _LABEL.match(line)
    return (found[1] or found[2]) if found else ""


def _labels(lines: Sequence[str]) -> set[str]:
    """Those that are names or headings, and not the first words of a sentence with a colon."""
    lines = list(filter(None, lines))
    counts = Counter(label for line in lines if (label := _label(line)))
    about = {label for label in counts if _is_about(label)}
    others = counts.keys() - about
    recur = len(others) > 1 and all(counts[label] > 1 for label in others)
    recur = recur and 2 * counts.total() > len(lines)
    names = {label for label in others if recur or role_of([label]) or _is_name(label)}
    is_usual = 2 * sum(counts[name] for name in names) > len(lines) - sum(counts[a] for a in about)
    # Where a colon marks length, any first word may end in one.
    if any(re.search(r"[^\W\d]:[^\W\d]", line) for line in lines):
        return about | (names if is_usual and lines[1:] else set())
    is_script = is_usual or any(_label(line) in names for line in lines[:1])
    return about | {name for name in names if is_script or counts[name] > 1 or name[1:].isupper()}


def _is_name(label: str) -> bool:
    return not any(word[0].islower() for word in label.split())


def _parted(line: str, labels: set[str]) -> tuple[str, str]:
    """Its label, if it has one of these, and the rest."""
    label = _label(line)
    return (label, _unled(_LABEL.sub("", line, count=1))) if label in labels else ("", line)


def _is_about(label: str) -> bool:
    words = [word for word in name_words(label) if not may_be_a_person(word)]
    lowered = label.lower()
    is_known = _FACTS.fullmatch(lowered) or CONTACT_LANGUAGE.fullmatch(lowered)
    return bool(is_known and words) or (len(words) <= 2 and role_of(words) in ABOUT)


def _opens_other_text(line: str) -> bool:
    """Whether it is a heading such as `Translation` or `Notes:`, below which nothing is said."""
    found = re.fullmatch(r"[#*= ]*(?:[A-Z]\w+ )?([^\W\d]{5,})[*= ]*(:?)\**", line)
    if not found or line.islower():
        return False
    role = role_of([found[1]])
    return role in ABOUT if found[2] or found[1].lower() == "notes" else role is Role.TRANSLATION


def _is_fact(line: str) -> bool:
    label = _label(line)
    return _is_about(label) or bool(_PEOPLE.fullmatch(label.lower()) or _CREDIT.match(line))


def _heading(blocks: Sequence[Sequence[str]], path: Path) -> list[str]:
    """The first lines, as far as they are a title or facts about the recording."""
    lines = [line for block in blocks for line in block]
    if not lines[1:]:
        return []

    first, rest = blocks[0], blocks[1:]
    if rest and all(map(_label, first[1:])) and 2 * sum(map(_is_fact, first)) >= len(first):
        return list(first)
    is_bare = len(first[0].split()) <= _LONGEST_TITLE and first[0][-1] not in _STOPS
    stands_apart = len(first) == 1 and (
        not rest[1:] or any(block[1:] or not block[0][-1].isalnum() for block in rest)
    )
    title, words = lines[0], plain_words(lines[0])
    is_alone_open = lines[2:] and all(e[-1] in _STOPS and not e[0].islower() for e in lines[1:])
    signs_of_a_title = (
        stands_apart and len(title) < sum(map(len, lines[1:])),
        is_alone_open,
        title.isupper() and not lines[1].isupper(),
        not words[1:] and role_of(words) is Role.SAID,
        words == plain_words(re.sub("[-_]", " ", path.stem)) != plain_words(lines[1]),
        _is_fact(lines[1]) and not _is_fact(lines[-1]),
    )
    count = int(is_bare and not _label(title) and any(signs_of_a_title))
    while count < len(lines) - 1 and _is_fact(lines[count]):
        count += 1
    return lines[:count]


def _refuse_other_layouts(blocks: Sequence[Sequence[str]], path: Path) -> None:
    lines = [line for block in blocks for line in block if not _is_about(_label(line))]
    if lines[:1] in (["@UTF8"], ["@Begin"]) or "".join(lines[:1]).startswith(("<?xml", "{\\rtf")):
        raise LayoutError(
            f"{path}: is CHAT, XML or RTF under another name. Import it into ELAN, or save what "
            "is said as plain text."
        )
    glossed = sum(bool(_GLOSS.search(line)) for line in lines)
    quoted = [bool(_QUOTED_LINE.fullmatch(line)) for line in lines]
    is_regular = any(
        lines and quoted == ([False] * (size - 1) + [True]) * (len(lines) // size)
        for size in (2, 3, 4)
    )
    is_mixed = 5 * glossed >= len(lines) or all(map(_TRANSLATED_LINE.fullmatch, lines))
    if (lines[1:] and is_mixed) or (is_regular and len(lines) > 2):
        raise LayoutError(
            f"{path}: looks like interlinear text, with glosses or translations among its "
            "lines. Keep only what is said, or put \\tx before it and \\ft before the rest."
        )
