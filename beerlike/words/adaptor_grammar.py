"""The adaptor grammar and its noisy channel, on plain sequences of symbols."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from beerlike.errors import BeerlikeError
from beerlike.formats.grammar import parse_grammar
from beerlike.results.files import LEXICON
from beerlike.storage.model_files import read_model, reading, write_model
from beerlike.words.joint import train_jointly
from beerlike.words.lexicon.model import Lexicon
from beerlike.words.lexicon.settings import LexiconSettings
from beerlike.words.lexicon.start import load_grammar, start_lexicon
from beerlike.words.lexicon.storage import from_stored, to_stored
from beerlike.words.lexicon.stretches import Stretch, from_lines

Lines = Iterable[Sequence[Any]]
"""Utterances as sequences of symbols. A string is its characters, without any spaces."""


class FoundWord(NamedTuple):
    """One word in an utterance: its symbols in the lexicon, and those that were heard for it."""

    meant: tuple[str, ...]
    heard: tuple[str, ...]


@dataclass(frozen=True, repr=False)
class AdaptorGrammar:
    """A lexicon that is learnt from unsegmented symbols, with a noisy channel if asked for.

    Make one with `AdaptorGrammar.fit` or `AdaptorGrammar.load`. `beerlike words` runs the same.
    """

    lexicon: Lexicon

    @classmethod
    def fit(
        cls,
        lines: Lines,
        grammar: str | PathLike[str] = "collocation",
        *,
        noisy_channel: bool = False,
        vowels: Iterable[str] | None = None,
        seed: int = 0,
        **keys: Any,
    ) -> Self:
        """Learn the words of `lines`.

        grammar: the name of a shipped one, a file, or the rules themselves.
        noisy_channel: let symbols be substituted, inserted and deleted on their way to `lines`.
        vowels: for a grammar with syllables; by default they are learnt.
        keys: those of the `words` settings that steer the search, such as `sweeps`.
        """
        settings, stretches = LexiconSettings.parse(keys, "AdaptorGrammar.fit"), _stretches(lines)
        if not stretches:
            raise BeerlikeError("AdaptorGrammar.fit: the lines hold no symbols to learn from.")
        text = fspath(grammar)
        rules = parse_grammar(text, "the grammar") if "->" in text else load_grammar(text)
        start = start_lexicon(stretches, rules, settings, noisy=noisy_channel, vowels=vowels)
        return cls(train_jointly(start, stretches, settings, seed=seed)[0])

    @classmethod
    def load(cls, folder: str | PathLike[str]) -> Self:
        """What `save` or `beerlike words` wrote."""
        stored = read_model(Path(folder), LEXICON)
        with reading(Path(folder) / f"{LEXICON}.json"):
            return cls(from_stored(stored))

    def save(self, folder: str | PathLike[str]) -> None:
        """Write it as `beerlike words --lexicon` takes it."""
        write_model(Path(folder), LEXICON, to_stored(self.lexicon))

    @property
    def alphabet(self) -> tuple[str, ...]:
        return self.lexicon.alphabet

    def segment(self, lines: Lines) -> list[list[FoundWord]]:
        """The words of each line, which cover it."""
        lines = list(lines)
        words: list[list[FoundWord]] = [[] for _ in lines]
        for found in self.lexicon.segment(_stretches(lines)):
            words[int(found.utterance) - 1].append(FoundWord(found.units, found.heard))
        return words

    def counts(self, lines: Lines) -> Counter[tuple[str, ...]]:
        """How often each word of the lexicon occurs in `lines`."""
        return Counter(word.meant for words in self.segment(lines) for word in words)

    def confusions(self) -> np.ndarray:
        """(meant, heard) over the `alphabet`: how often the channel turns one into the other."""
        size = len(self.alphabet)
        if self.lexicon.channel is None:
            return np.eye(size)
        weights = self.lexicon.channel.edits().substitute[:size, :size]
        return weights / weights.sum(1, keepdims=True)

    def __repr__(self) -> str:
        channel = self.lexicon.channel
        edits = f", a channel that edits {channel.edited():.1%} of them" if channel else ""
        return f"AdaptorGrammar({len(self.alphabet)} symbols{edits})"


def _stretches(lines: Lines) -> list[Stretch]:
    if isinstance(lines, str):
        raise BeerlikeError("an AdaptorGrammar takes a list of lines, and not one string.")
    plain = (line.tolist() if hasattr(line, "tolist") else line for line in lines)
    return from_lines([[str(each) for each in line if str(each).strip()] for line in plain])
