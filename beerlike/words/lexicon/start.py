"""A lexicon before any learning: its grammar, its alphabet and its vowels."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from beerlike.errors import BeerlikeError
from beerlike.formats.grammar import Grammar, read_grammar
from beerlike.formats.symbols import split_characters
from beerlike.formats.text import read_text
from beerlike.progress import log
from beerlike.words.lexicon.channel import Channel
from beerlike.words.lexicon.model import Lexicon, encode
from beerlike.words.lexicon.settings import LexiconSettings
from beerlike.words.lexicon.spoken import Spoken
from beerlike.words.lexicon.stretches import PAUSES, Stretch
from beerlike.words.lexicon.vowels import find_tails, find_vowels

SHIPPED = Path(__file__).parent / "grammars"
MAX_PAIRED_UNITS = 2000
"""The channel, and the search for vowels, keep a number for every pair of units."""


def load_grammar(name: str) -> Grammar:
    """A shipped grammar, or a file."""
    shipped = {path.stem: path for path in sorted(SHIPPED.glob("*.grammar"))}
    if name not in shipped and not Path(name).exists():
        nearest = difflib.get_close_matches(name, shipped, 1, 0.0)[0]
        raise BeerlikeError(
            f"{name}: is neither a file nor a shipped grammar ({', '.join(shipped)}); "
            f"did you mean '{nearest}'?"
        )
    return read_grammar(shipped.get(name, Path(name)))


def read_vowels(path: Path) -> tuple[str, ...]:
    """Units with white space between them; letters may also be run together."""
    words = read_text(path).replace(",", " ").split()
    return tuple(words if len(words) > 1 else [*words, *split_characters("".join(words))])


def start_lexicon(
    stretches: Sequence[Stretch],
    grammar: Grammar,
    settings: LexiconSettings,
    *,
    noisy: bool,
    speech: bool = False,
    vowels: Iterable[str] | None = None,
    more_units: Iterable[str] = (),
) -> Lexicon:
    """vowels: None learns them. more_units: those that later input may hold besides."""
    heard = {unit.label for stretch in stretches for unit in stretch.units}
    alphabet = tuple(sorted(heard | (set(more_units) - set(PAUSES))))
    learns_vowels = grammar.needs_vowels and vowels is None and bool(stretches)
    if len(alphabet) > MAX_PAIRED_UNITS and (noisy or learns_vowels):
        raise BeerlikeError(
            f"the input has {len(alphabet)} different symbols, and the limit for the channel and "
            f"for learning vowels is {MAX_PAIRED_UNITS}. If they are syllables or signs rather "
            "than sounds, use --grammar collocation --no-noisy-channel."
        )
    if learns_vowels:
        strings = encode(stretches, alphabet)
        found = find_vowels(strings, len(alphabet))
        if speech:
            found |= find_tails(strings, len(alphabet))
        vowels = [name for name, is_vowel in zip(alphabet, found, strict=True) if is_vowel]
        log.info("taken for vowels (--vowels names others): %s", " ".join(vowels))
    channel = Channel.untrained(len(alphabet) + 1, settings.edit_rate) if noisy else None
    return Lexicon(grammar, alphabet, tuple(vowels or ()), settings.beam, channel)


def with_likeness(lexicon: Lexicon, stretches: Sequence[Stretch], spoken: Spoken | None) -> Lexicon:
    """The lexicon with a channel that expects a symbol to be heard as one that sounds like it."""
    if lexicon.channel is None or spoken is None:
        return lexicon
    likeness = spoken.likeness(encode(stretches, lexicon.alphabet).units, lexicon.channel.units)
    return replace(lexicon, channel=replace(lexicon.channel, likeness=likeness))
