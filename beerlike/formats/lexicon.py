"""Pronouncing dictionaries as they are published: a word on each line, and then its phones.

Kaldi's, CMUdict's, HTK's, the Montreal Forced Aligner's, GlobalPhone's and WikiPron's forms are
read, and so are tables from a spreadsheet.
"""

import re
from collections.abc import Iterable, Sequence
from itertools import dropwhile
from pathlib import Path
from typing import NamedTuple, TypeAlias

from beerlike.errors import BeerlikeError
from beerlike.formats.columns import Line, read_columns, title_lines
from beerlike.formats.letters import ENCLOSED, STRESS_MARKS, split_letters
from beerlike.formats.typed import visible
from beerlike.progress import log
from beerlike.storage.atomic import write_text

Entries: TypeAlias = dict[str, list[tuple[str, ...]]]
"""Each word's distinct pronunciations."""

# In order of preference, since Kaldi keeps one dictionary under each of the first three.
_FILE_NAMES = (
    r"lexicon\.txt",
    r"lexiconp\.txt",
    r"lexiconp_silprob\.txt",
    r"(.*[-_. ])?(lexicon|lexique|dict|dictionary|pronunciations?)([-_. ].*)?\.(txt|tsv|csv)"
    r"|.*\.(dict|dic|lex)|lexicon|dict|dictionary|cmudict.*|lexicon\.txt\.txt",
)
_FOLDERS = ("", "dict", "local/dict")
_WORD_HEADING = re.compile(r"(head)?words?|lexeme|entry|orth\w*|spelling|graphemes?|mot|palabra")
_PHONE_HEADING = re.compile(r"pron\w*|phon\w*|ipa|(x-?)?sampa|arpabet|transcri\w+|units|sounds")

_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|\.\d+)([eE][-+]?\d+)?")
# What a spreadsheet leaves in a column of numbers, where one is missing.
_NO_NUMBER = re.compile(r"|NaN|-?inf|n/a|#\S+")
_FRACTION = re.compile(r"-?(\d*[.,]\d+([eE][-+]?\d+)?|\d[eE]-\d+)")
_BEFORE_COMMENT = re.compile(r"(?!#$|#\D|//|;;).*")
_JANUS = re.compile(r"\{([^{}]+)\}\s+\{(.*)\}")
# Syllable breaks, links, stress, and the numbers by which Kaldi tells homophones apart.
_NOT_A_PHONE = re.compile(rf"[-.‿{STRESS_MARKS}]|#\d+")


class _Entry(NamedTuple):
    line: int
    word: str
    phones: list[str]


def find_lexicon(folder: Path) -> Path | None:
    """The dictionary in `folder`, or in Kaldi's `dict` folder below it, known by its name."""
    for place in filter(Path.is_dir, (folder / name for name in _FOLDERS)):
        files = sorted(path for path in place.glob("[!.]*") if path.suffix or path.is_file())
        for pattern in _FILE_NAMES:
            found = [path for path in files if re.fullmatch(pattern, path.name, re.IGNORECASE)]
            if len(found) > 1:
                raise BeerlikeError(
                    f"{place}: holds several dictionaries ({', '.join(p.name for p in found)}). "
                    "Call the one to use lexicon.txt."
                )
            if found:
                return found[0]
    return None


def read_lexicon(path: Path | str) -> Entries:
    """Each word's phones, without the probabilities, glosses and comments that stand beside them.

    A word in a column of its own may hold spaces, which become `_`.
    """
    rows = read_columns(path)
    entries = _from_columns(rows) if any(row.cells[1:] for row in rows) else _from_lines(rows)
    entries = [each for each in entries if each.word]
    entries = entries[title_lines([[each.word, *each.phones] for each in entries], path) :]
    lexicon: Entries = {}
    for line, word, phones in _spaced(_without_comments(_without_numbers(entries)), path):
        if not phones:
            raise BeerlikeError(
                f"{path}, line {line}: '{word:.60}' has no phones. "
                "Write the word and then its phones, separated by spaces."
            )
        numbered = re.fullmatch(r"(.+)\(\d+\)", word)
        variants = lexicon.setdefault(numbered[1] if numbered else word, [])
        sounds = tuple(each for each in phones if not _NOT_A_PHONE.fullmatch(each)) or (*phones,)
        if sounds not in variants:
            variants.append(sounds)
    if not lexicon:
        raise BeerlikeError(f"{path}: holds no words. Write a word and its phones on each line.")
    return lexicon


def write_lexicon(path: Path, entries: Iterable[tuple[str, Sequence[str]]]) -> None:
    """Kaldi's form: a line for each pronunciation of each word."""
    write_text(path, "".join(f"{word} {' '.join(phones)}\n" for word, phones in entries))


def _from_lines(rows: Sequence[Line]) -> list[_Entry]:
    entries = []
    for line, (text, *_) in rows:
        if janus := _JANUS.fullmatch(text):
            text = "_".join(janus[1].split()) + " " + re.sub(r"[{}]|\bWB\b", " ", janus[2])
        word, *phones = text.split() or [""]
        # HTK may give, in brackets, what to print for the word.
        if phones[1:] and re.fullmatch(r"\[[^\[\]]*\]", phones[0]) and phones[1][0] != "[":
            del phones[0]
        entries.append(_Entry(line, word, phones))
    headed = [at for at, row in enumerate(rows[:5], 1) if _headings(row.cells[0].split()[:3])]
    return entries[headed[0] :] if headed else entries


def _from_columns(rows: Sequence[Line]) -> list[_Entry]:
    word_at, phones_at = 0, None
    for place, row in enumerate(rows[:5]):
        if named := _headings(row.cells):
            (word_at, phones_at), rows = named, rows[place + 1 :]
            break
    else:
        rows = [
            Line(line, [*dropwhile(lambda cell: not cell, cells)] or [""]) for line, cells in rows
        ]
    # Probabilities may stand on some lines only, so they go before the columns are counted.
    if phones_at is None and any(" " in cell for row in rows for cell in row.cells[1:]):
        rows = [Line(line, _without_number_cells(cells)) for line, cells in rows]
        phones_at = _phone_column(rows)
    entries = []
    for line, cells in rows:
        if len(cells) == 1:
            entries += _from_lines([Line(line, cells)])
            continue
        words = "".join(cells[word_at : word_at + 1]).split()
        # Kaldi's own lexiconp.txt has its tab after the probabilities.
        while words[1:] and _FRACTION.fullmatch(words[-1]):
            words.pop()
        said = cells[1:] if phones_at is None else cells[phones_at : phones_at + 1]
        if words and (phones_at is None or any(said)):
            entries.append(_Entry(line, "_".join(words), " ".join(said).split()))
    return entries


def _headings(cells: Sequence[str]) -> tuple[int, int] | None:
    """The columns of the words and of the phones, if these cells name them."""
    names = [cell.lower() for cell in cells]
    words = [place for place, name in enumerate(names) if _WORD_HEADING.fullmatch(name)]
    phones = [place for place, name in enumerate(names) if _PHONE_HEADING.fullmatch(name)]
    return (words[0], phones[0]) if words and phones else None


def _without_number_cells(cells: list[str]) -> list[str]:
    """A number is a phone of X-SAMPA only if nothing else is there to be one."""
    others = [cell for cell in cells[1:] if not _NUMBER.fullmatch(cell)]
    if len(others) < len(cells) - 2:
        others = [cell for cell in others if not _NO_NUMBER.fullmatch(cell)]
    return [cells[0], *(others if any(others) else cells[1:][-1:])]


def _phone_column(rows: Sequence[Line]) -> int:
    """Phones are many and short, which tells them from glosses and parts of speech."""
    scores: dict[int, int] = {}
    for _, cells in rows:
        for place, cell in enumerate(cells[1:], 1):
            short = sum(1 if len(split_letters(each)) <= 2 else -1 for each in cell.split())
            scores[place] = scores.get(place, 0) + (len(cell) if ENCLOSED.match(cell) else short)
    return max(scores, key=lambda place: scores[place], default=1)


def _without_numbers(entries: list[_Entry]) -> list[_Entry]:
    """Drop the probabilities and counts in front. Whole numbers go only if all lines have one."""
    counts = [_leading(entry.phones[:-1], _NUMBER) for entry in entries]
    shared = min(counts) if len(entries) > 1 else 0
    return [
        _Entry(line, word, phones[shared + _leading(phones[shared:], _FRACTION) :])
        for line, word, phones in entries
    ]


def _leading(fields: Sequence[str], pattern: re.Pattern[str]) -> int:
    others = (place for place, field in enumerate(fields) if not pattern.fullmatch(field))
    return next(others, len(fields))


def _without_comments(entries: list[_Entry]) -> list[_Entry]:
    """Cut a line at `#`, unless only phones follow it, as where it marks a word's edge."""
    starts = [_leading(entry.phones, _BEFORE_COMMENT) for entry in entries]
    known = {each for entry, at in zip(entries, starts, strict=True) for each in entry.phones[:at]}
    known.add("#")
    return [
        entry._replace(phones=entry.phones[:at])
        # A word that is spelt with `#` or `//` has it for a click.
        if at and set(entry.phones[at:]) - known and entry.phones[at][0] not in entry.word
        else entry
        for entry, at in zip(entries, starts, strict=True)
    ]


def _spaced(entries: list[_Entry], path: Path | str) -> list[_Entry]:
    """Part the phones where a dictionary writes them together, as `/dø/, /dœ/` or plain `dø`."""
    texts = [visible(" ".join(entry.phones)) for entry in entries]
    if 2 * sum(bool(ENCLOSED.match(text)) for text in texts) > len(texts):
        variants = [[a or b for a, b in ENCLOSED.findall(text)] or [text] for text in texts]
        together = 2 * sum(" " in each[0] for each in variants) < len(variants)
        together = together and any(split_letters(each[0])[1:] for each in variants)
    else:
        variants = [[text] for text in texts]
        # A lexicon of whole-word models has one symbol a word too, but not in IPA.
        together = not any(" " in text for text in texts) and any(
            not text.isascii() and text != entry.word
            for entry, text in zip(entries, texts, strict=True)
        )
        together = together and 2 * sum(len(split_letters(each)) > 1 for each in texts) > len(texts)
    if together:
        log.info("%s: has no spaces between its phones, so each letter of IPA is one", path)
    return [
        entry._replace(phones=split_letters("".join(text.split())) if together else text.split())
        for entry, each in zip(entries, variants, strict=True)
        for text in each
    ]
