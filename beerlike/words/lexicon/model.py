"""A trained lexicon, which cuts strings of units into words."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from beerlike.formats.grammar import Grammar
from beerlike.progress import track
from beerlike.threads import ordered_map
from beerlike.words.lexicon.channel import Channel
from beerlike.words.lexicon.cutting import Cuts, cut_by_edges, cut_by_words
from beerlike.words.lexicon.edits import INSERTED
from beerlike.words.lexicon.entries import Occurrence
from beerlike.words.lexicon.restoration import restore
from beerlike.words.lexicon.rules import Rules, compile_rules
from beerlike.words.lexicon.stretches import Stretch
from beerlike.words.lexicon.strings import NO_CUES, Strings
from beerlike.words.lexicon.variational import Posterior


@dataclass(frozen=True, eq=False)
class Lexicon:
    """A grammar over an alphabet, and what has been learnt with it.

    posteriors: each has its own truncation, from another point of the search. A word's edge
    goes where they give one a mean probability above a half.
    channel: None if units are taken as they are heard. beam: of the search through it.
    word_length: the usual units in a word. With it, and with cues, the posteriors do not decide
    alone: see `cut_by_words`.
    """

    grammar: Grammar
    alphabet: tuple[str, ...]
    vowels: tuple[str, ...]
    beam: float
    channel: Channel | None = None
    posteriors: tuple[Posterior, ...] = ()
    word_length: float | None = None

    @cached_property
    def rules(self) -> Rules:
        return compile_rules(self.grammar, self.alphabet, set(self.vowels))

    def restore(self, heard: Strings) -> Strings:
        """The strings that were probably meant."""
        if self.channel is None or not self.posteriors:
            return heard
        return restore(self.posteriors[-1], self.channel, heard, self.beam)

    def segment(self, stretches: Sequence[Stretch], cues: np.ndarray = NO_CUES) -> list[Occurrence]:
        """The words, in order. They cover every stretch. cues: as in Strings."""
        if not stretches:
            return []
        heard = encode(stretches, self.alphabet, cues)
        meant = self.restore(heard)
        each = ordered_map(lambda posterior: posterior.boundaries(meant), self.posteriors)
        edges = sum(track(each, "cutting words", len(self.posteriors)), np.zeros(len(meant.units)))
        edges /= max(len(self.posteriors), 1)
        if self.word_length and len(cues) and self.posteriors:
            cuts = cut_by_words(meant, edges, self.word_length, self.posteriors[0].longest)
        else:
            cuts = cut_by_edges(meant, edges)
        return self._occurrences(stretches, heard, meant, cuts)

    def _occurrences(
        self, stretches: Sequence[Stretch], heard: Strings, meant: Strings, cuts: Cuts
    ) -> list[Occurrence]:
        starts, certainties = cuts
        words = Strings(meant.units, np.append(starts.nonzero(), len(starts)))
        sources = np.arange(len(heard.units))
        if self.channel is not None:
            sources = self.channel.expect(meant, heard, best=True).sources
        # An inserted unit joins the word before it, or else the first of its stretch.
        firsts = np.repeat(meant.offsets[:-1], heard.lengths)
        sources = np.maximum.accumulate(np.where(sources == INSERTED, firsts, sources))
        owners = (starts.cumsum() - 1)[sources]

        spellings, unknown, found = words.split(), len(self.alphabet), []
        for (utterance, units), owner in zip(stretches, heard.split(owners), strict=True):
            for first, last in pairwise([0, *np.flatnonzero(np.diff(owner)) + 1, len(units)]):
                labels = tuple(unit.label for unit in units[first:last])
                spelling = spellings[owner[first]].tolist()
                own = labels if unknown in spelling else tuple(self.alphabet[at] for at in spelling)
                times = units[first].start, units[last - 1].end
                found.append(Occurrence(utterance, *times, own, labels, certainties[owner[first]]))
        return found


def encode(
    stretches: Sequence[Stretch], alphabet: Sequence[str], cues: np.ndarray = NO_CUES
) -> Strings:
    """Units by their place in the alphabet. All others take the number after its last."""
    numbers = {name: number for number, name in enumerate(alphabet)}
    return Strings.join(
        [numbers.get(unit.label, len(alphabet)) for unit in stretch.units] for stretch in stretches
    )._replace(cues=cues)
