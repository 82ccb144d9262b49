"""A lexicon as plain arrays and JSON.

Rule counts are stored in the order that `compile_rules` gives, which is thus part of the format.
"""

from dataclasses import replace

import numpy as np

from beerlike.formats.grammar import parse_grammar
from beerlike.storage.model_files import Stored
from beerlike.words.lexicon.channel import Channel
from beerlike.words.lexicon.model import Lexicon
from beerlike.words.lexicon.settings import MAX_LONGEST
from beerlike.words.lexicon.strings import Strings
from beerlike.words.lexicon.variational import ExpectedUses, Posterior, Sticks

KIND = "lexicon"
_PARTS = ("units", "lengths", "adaptors", "discounts", "concentrations", "rules", "sticks")


def to_stored(lexicon: Lexicon) -> Stored:
    description = {
        "grammar": lexicon.grammar.text,
        "alphabet": lexicon.alphabet,
        "vowels": lexicon.vowels,
        "beam": lexicon.beam,
        "edit_rate": lexicon.channel.edit_rate if lexicon.channel else None,
        "longest": [posterior.longest for posterior in lexicon.posteriors],
    }
    if lexicon.word_length:
        description["word_length"] = lexicon.word_length
    arrays = {"channel": lexicon.channel.counts} if lexicon.channel else {}
    if lexicon.channel and lexicon.channel.likeness is not None:
        arrays["likeness"] = lexicon.channel.likeness
    for index, posterior in enumerate(lexicon.posteriors):
        sticks = posterior.sticks
        values = (
            *(sticks.strings.units, sticks.strings.lengths, sticks.adaptors),
            *(sticks.discounts, sticks.concentrations, *posterior.counts),
        )
        arrays |= {f"{index}.{name}": value for name, value in zip(_PARTS, values, strict=True)}
    return Stored(KIND, description, arrays)


def from_stored(stored: Stored) -> Lexicon:
    """Call this inside `model_files.reading`. The kernels check no index, so this does."""
    if stored.kind != KIND:
        raise ValueError(f"it holds a {stored.kind}, not a {KIND}")
    description, arrays = stored.description, stored.arrays
    alphabet, channel = tuple(description["alphabet"]), None
    if description["edit_rate"] is not None:
        channel = Channel.untrained(len(alphabet) + 1, float(description["edit_rate"]))
        channel = replace(channel, counts=arrays["channel"].reshape(channel.counts.shape))
        if "likeness" in arrays:
            channel = replace(channel, likeness=arrays["likeness"].reshape(2 * [channel.units]))
    grammar = parse_grammar(description["grammar"], "the lexicon's grammar")
    lexicon = Lexicon(
        grammar, alphabet, tuple(description["vowels"]), float(description["beam"]), channel
    )
    posteriors = tuple(
        _posterior(lexicon, int(longest), [arrays[f"{index}.{name}"].ravel() for name in _PARTS])
        for index, longest in enumerate(description["longest"])
    )
    length = description.get("word_length")
    if length is not None and not 1 <= length <= MAX_LONGEST:
        raise ValueError(f"its word_length is not from 1 to {MAX_LONGEST}")
    return replace(lexicon, posteriors=posteriors, word_length=length)


def _posterior(lexicon: Lexicon, longest: int, parts: list[np.ndarray]) -> Posterior:
    units, lengths, adaptors, discounts, concentrations, rule_counts, stick_counts = parts
    rules = lexicon.rules
    if not (
        1 <= longest <= MAX_LONGEST
        and lengths.sum() == len(units)
        and len(lengths) == len(adaptors) == len(stick_counts)
        and len(discounts) == len(concentrations) == len(rules.adapted)
        and len(rule_counts) == len(rules.parent)
        and np.isin(units, range(len(lexicon.alphabet) + 1)).all()
        and np.isin(adaptors, range(len(rules.adapted))).all()
        and (np.diff(adaptors) >= 0).all()
        and (lengths > 0).all()
    ):
        raise ValueError("its arrays do not fit its grammar and alphabet")
    strings = Strings.with_lengths(units.astype(np.int32), lengths)
    sticks = Sticks(strings, adaptors, discounts, concentrations)
    return Posterior(rules, longest, sticks, ExpectedUses(rule_counts, stick_counts))
