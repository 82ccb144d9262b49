"""From the words found in a corpus to the entries of its dictionary."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from beerlike.formats.lexicon_table import Entry, Example, Variant


class Occurrence(NamedTuple):
    """One token of a word. units: the word's own. heard: the input's, at that place."""

    utterance: str
    start: float
    end: float
    units: tuple[str, ...]
    heard: tuple[str, ...]


def collect_entries(occurrences: Sequence[Occurrence], joiner: str) -> list[Entry]:
    """The commonest first. A word is named by its units, with `joiner` between them."""
    by_word: dict[tuple[str, ...], list[Occurrence]] = defaultdict(list)
    for occurrence in occurrences:
        by_word[occurrence.units].append(occurrence)
    entries: dict[str, Entry] = {}
    for units, tokens in sorted(by_word.items(), key=lambda item: (-len(item[1]), item[0])):
        name = joiner.join(units)
        while name in entries:  # Units of several letters can spell two words alike.
            name += "'"
        heard = Counter(token.heard for token in tokens).most_common()
        variants = tuple(Variant(variant, count / len(tokens)) for variant, count in heard)
        examples = tuple(Example(*token[:3]) for token in tokens)
        entries[name] = Entry(name, len(tokens), units, variants, examples)
    return list(entries.values())
