"""Hits in a project's phrases, each with the words before and after it."""

import glob
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from fnmatch import fnmatchcase
from functools import cache
from itertools import accumulate
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from beerlike.errors import BeerlikeError
from beerlike.formats.typed import outline, plain_words
from beerlike.project import ASIDE, Project, ProjectPhrase
from beerlike.results.folder import ResultFolder
from beerlike.searching.index import Hit
from beerlike.searching.typed_query import MOST_CHARACTERS

# Accents and tones, and the points of Hebrew and Arabic. Other scripts' marks are their vowels.
_ACCENTS = re.compile("[\u0300-\u036f\u1dc0-\u1dff\u0591-\u05c7\u064b-\u0652]")


class ConcordanceLine(NamedTuple):
    """A hit, in seconds of its recording, with the text of its phrase around it.

    other: the phrase's translation, or its text if the hit is in the translation.
    state: "draft" or "checked"; empty where there is no phrase. score: of a hit in the sound.
    """

    recording: str
    start: float
    end: float
    before: str = ""
    match: str = ""
    after: str = ""
    other: str = ""
    speaker: str = ""
    state: str = ""
    score: float | None = None


def concordance(
    folder: str | PathLike[str], words: str, *, translations: bool = False
) -> list[ConcordanceLine]:
    """Every place in a project's phrases that has these whole words, in order of time.

    `*` stands for any letters. Capitals, punctuation and look-alike letters do not matter, and
    accents only in a word that is typed with one. translations: look in those, not in the text.
    """
    if len(words) > MOST_CHARACTERS or not words.split():
        raise BeerlikeError(f"give a word to find, of at most {MOST_CHARACTERS} characters.")
    tests, lines = list(map(_test_for, words.split())), []
    with Project(folder) as project:
        phrases = [each for each in project.phrases() if each.state != ASIDE]
    for phrase in phrases:
        own, other = (phrase.text, phrase.translation)[:: -1 if translations else 1]
        tokens = own.split()
        for first in range(len(tokens) - len(tests) + 1):
            if all(test(tokens[first + at]) for at, test in enumerate(tests)):
                lines.append(_line(phrase, tokens, first, first + len(tests))._replace(other=other))
    return lines


def hits_in_context(
    result: str | PathLike[str], hits: Iterable[Hit], folder: str | PathLike[str]
) -> list[ConcordanceLine]:
    """The hits of a `search` of `result`, with the words that the project in `folder` has there.

    Which of a phrase's words are the hit is judged by their share of its letters.
    """
    utterances = {row.id: row.utterance for row in ResultFolder(Path(result)).recordings()}
    with Project(folder) as project:
        phrases_of = cache(project.phrases)
        lines = []
        for name, start, end, score in hits:
            recording, offset = utterances[name].recording.id, utterances[name].start
            start, end = offset + start, offset + end
            line = next(
                _around(phrases_of(recording), start, end), ConcordanceLine(recording, 0, 0)
            )
            lines.append(line._replace(start=start, end=end, score=score))
    return lines


def _around(
    phrases: Sequence[ProjectPhrase], start: float, end: float
) -> Iterator[ConcordanceLine]:
    for phrase in phrases:
        if phrase.start <= (start + end) / 2 < phrase.end and phrase.state != ASIDE:
            tokens = phrase.text.split()
            pace = (phrase.end - phrase.start) / max(sum(map(len, tokens)), 1)
            ends = accumulate(map(len, tokens))
            middles = [
                phrase.start + pace * (e - len(t) / 2) for t, e in zip(tokens, ends, strict=True)
            ]
            first = min(sum(middle < start for middle in middles), max(len(tokens) - 1, 0))
            last = max(sum(middle < end for middle in middles), first + 1)
            yield _line(phrase, tokens, first, last)


def _line(phrase: ProjectPhrase, tokens: Sequence[str], first: int, last: int) -> ConcordanceLine:
    parts = map(" ".join, (tokens[:first], tokens[first:last], tokens[last:]))
    before, match, after = parts
    return ConcordanceLine(
        phrase.recording,
        phrase.start,
        phrase.end,
        before,
        match,
        after,
        phrase.translation,
        phrase.speaker,
        phrase.state if phrase.text else "",
    )


def _test_for(word: str) -> Callable[[str], bool]:
    """Whether a word of a text is this one."""
    minds_accents = bool(_ACCENTS.search(outline(word)))

    def key(text: str) -> str:
        plain = outline("".join(plain_words(text)) or text)
        return plain if minds_accents else _ACCENTS.sub("", plain)

    pattern = "*".join(glob.escape(key(part)) for part in word.split("*"))
    return cache(lambda token: fnmatchcase(key(token), pattern))
