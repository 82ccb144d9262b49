"""From the words found in a corpus to the entries of its dictionary."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from beerlike.formats.lexicon_table import LexiconEntry, Variant, WordExample


class Occurrence(NamedTuple):
    """One token of a word. units: the word's own. heard: the input's, at that place.

    certainty: the probability that the grammar gives to its being cut just so.
    """

    utterance: str
    start: float
    end: float
    units: tuple[str, ...]
    heard: tuple[str, ...]
    certainty: float = 1.0


def by_word(found: Sequence[Occurrence]) -> dict[tuple[str, ...], list[int]]:
    """The places of each word's tokens, by its units. The commonest word comes first."""
    words = defaultdict(list)
    for place, token in enumerate(found):
        words[token.units].append(place)
    return dict(sorted(words.items(), key=lambda item: (-len(item[1]), item[0])))


def sound_offsets(found: Sequence[Occurrence]) -> np.ndarray:
    """(tokens + 1,), where each token starts among the symbols of all the input."""
    return np.cumsum([0, *(len(token.heard) for token in found)])


def collect_entries(
    found: Sequence[Occurrence],
    joiner: str,
    confidences: Mapping[tuple[str, ...], float],
    letters: Mapping[str, str],
) -> list[LexiconEntry]:
    """The surest first. A word is named by its units, with `joiner` between them.

    letters: how a unit is spelt, if not as itself.
    """
    entries: dict[str, LexiconEntry] = {}
    for units, places in by_word(found).items():
        name, tokens = joiner.join(units), [found[place] for place in places]
        while name in entries:  # Units of several letters can spell two words alike.
            name += "'"
        heard = Counter(token.heard for token in tokens).most_common()
        variants = tuple(Variant(variant, count / len(tokens)) for variant, count in heard)
        examples = tuple(WordExample(*token[:3]) for token in tokens)
        spelling = "".join(letters.get(unit, unit) for unit in units)
        entry = LexiconEntry(name, len(tokens), units, variants, examples)
        entries[name] = entry.rated(spelling, round(confidences[units], 4))
    return sorted(entries.values(), key=lambda entry: -confidences[entry.units])
