"""The search for the strings worth storing, by sampling parses.

The weights are integrated out here, and a string is parsed with its own counts left out. With
them in, whatever has been stored once would explain itself, and no parse would ever change.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from beerlike.words.lexicon import pitman_yor
from beerlike.words.lexicon.channel import Channel
from beerlike.words.lexicon.chart import new_chart
from beerlike.words.lexicon.draws import new_parse
from beerlike.words.lexicon.matching import EDITED_LEAVES, STRETCH, exact_matcher, noisy_matcher
from beerlike.words.lexicon.moves import link_tables, reseat_tables, reseat_utterances
from beerlike.words.lexicon.rules import Rules, RuleWeights
from beerlike.words.lexicon.seating import ADAPTOR, NODE, USES, Seating, with_free_rows
from beerlike.words.lexicon.settings import LexiconSettings
from beerlike.words.lexicon.strings import Strings
from beerlike.words.lexicon.trie import Trie, build_trie, spell_all

RULE_PRIOR = 1.0

_FIRST_PARAMETERS = 0.1, 1e3
_HELD_PARAMETERS = 0.5, 1e5
"""A discount and a concentration under which an adaptor hardly reuses its strings."""


class Noise(NamedTuple):
    """The channel, and what came out of it."""

    heard: Strings
    channel: Channel
    beam: float


class Search:
    """One Markov chain over the parses of `utterances`.

    Its random choices come from the seed and the number of the sweep.
    """

    def __init__(
        self, rules: Rules, utterances: Strings, settings: LexiconSettings, seed: Sequence[int]
    ) -> None:
        self.rules, self.utterances, self.longest = rules, utterances, settings.longest
        self.sweeps = 0
        self._seed, self._delay = tuple(seed), settings.word_delay
        self._bodies = np.zeros(utterances.size, np.int32)
        self._make_workspace(utterances)
        self._reseed()

        rule_weights = np.full(len(rules.parent), RULE_PRIOR)
        totals = np.bincount(rules.parent, rule_weights)
        trie, _ = build_trie(Strings.join([]))
        strings = np.zeros((1, len(rules.adapted)))
        discounts, self.concentrations = (np.full(len(rules.adapted), v) for v in _FIRST_PARAMETERS)
        self.seating = Seating(
            tables=np.zeros((1, 5), np.int32),
            links=np.zeros((1, 2), np.int32),
            first_table=np.zeros(strings.shape, np.int32),
            discounts=discounts,
            weights=RuleWeights(rule_weights.copy(), totals.copy(), strings),
            trie=trie,
        )
        self._rebuild()
        # The first parses come from the prior. Learning from the first few utterances would
        # store them whole, and the chain would be slow to take them apart.
        self._parse_utterances(prior=(RuleWeights(rule_weights, totals, strings), trie))
        self._take_parameters()

    def sweep(self, noise: Noise | None = None) -> None:
        """Draw every utterance's parse, the analyses of stored strings and the parameters again.

        With noise, the parses are drawn over what was heard, and `utterances` becomes the
        strings that they derive.
        """
        self.sweeps += 1
        if noise is not None:
            self._make_workspace(noise.heard)
        self._reseed()
        self._parse_utterances(noise)
        self._analyse_tables()
        tables = self.tables()
        for adaptor in range(len(self.concentrations)):
            uses = tables[tables[:, ADAPTOR] == adaptor, USES]
            drawn = pitman_yor.draw_parameters(uses, self.generator)
            self.seating.discounts[adaptor], self.concentrations[adaptor] = drawn
        self._take_parameters()

    def take_up(self, meant: Strings, heard: Strings) -> None:
        """Before `restore`: the strings that a sweep with noise had drawn."""
        self.utterances = meant
        self._make_workspace(heard)

    def tables(self) -> np.ndarray:
        return self.seating.tables[self._occupied()]

    def state(self) -> dict[str, np.ndarray]:
        """All that `restore` needs to go on over the same utterances."""
        seating = self.seating
        stored = spell_all(seating.trie, self.tables()[:, NODE])
        return {
            "sweeps": np.array([self.sweeps]),
            "tables": seating.tables,
            "links": seating.links,
            "bodies": self._bodies,
            "units": stored.units,
            "offsets": stored.offsets,
            "rules": seating.weights.rules,
            "totals": seating.weights.totals,
            "discounts": seating.discounts,
            "concentrations": self.concentrations,
        }

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        state = {name: array.copy() for name, array in state.items()}
        self.sweeps = int(state["sweeps"][0])
        self._bodies, self.concentrations = state["bodies"], state["concentrations"]
        trie, nodes = build_trie(Strings(state["units"], state["offsets"]))
        self.seating = self.seating._replace(
            tables=state["tables"],
            links=state["links"],
            discounts=state["discounts"],
            weights=self.seating.weights._replace(rules=state["rules"], totals=state["totals"]),
            trie=trie,
        )
        self.seating.tables[self._occupied(), NODE] = nodes
        self._rebuild()

    def _occupied(self) -> np.ndarray:
        return np.flatnonzero(self.seating.tables[:, USES])

    def _make_workspace(self, source: Strings) -> None:
        length = STRETCH * int(
            max(each.lengths.max(initial=1) for each in (source, self.utterances))
        )
        widths = min(length, STRETCH * self.longest)
        self._chart = new_chart(self.rules, length, widths, EDITED_LEAVES)
        self._parse = new_parse(self.rules, length)
        self._spelling = np.zeros(length, np.int32)

    def _reseed(self) -> None:
        self.generator = np.random.default_rng([*self._seed, self.sweeps])
        self._parse.random[0] = self.generator.integers(1, 2**63)

    def _take_parameters(self) -> None:
        """Word is held back at first, or common syllables would be words before any is learnt."""
        if self.sweeps < self._delay:
            word = self.rules.adaptor[self.rules.word]
            self.seating.discounts[word], self.concentrations[word] = _HELD_PARAMETERS
        self._rebuild()

    def _parse_utterances(
        self, noise: Noise | None = None, prior: tuple[RuleWeights, Trie] | None = None
    ) -> None:
        source = self.utterances if noise is None else noise.heard
        order = self.generator.permutation(source.size)
        meant = Strings(np.empty(STRETCH * len(source.units), np.int32), STRETCH * source.offsets)
        lengths = np.zeros(source.size, np.int64)
        while len(order):
            weights, trie = prior or (self.seating.weights, self.seating.trie)
            matcher = exact_matcher()
            if noise is not None:
                matcher = noisy_matcher(
                    self.rules, weights, trie, noise.channel, noise.beam, self.longest
                )
            done = reseat_utterances(
                *(self.rules, self.seating, weights, trie, matcher, self._chart, self._parse),
                *(self.longest, source, order, self._bodies, meant, lengths),
            )
            if len(order := order[done:]):
                self._rebuild()
        if noise is not None:
            pairs = zip(meant.split(), lengths, strict=True)
            derived = Strings.join(units[:length] for units, length in pairs)
            self.utterances = noise.channel.with_cues(derived, noise.heard)

    def _analyse_tables(self) -> None:
        order = self.generator.permutation(self._occupied())
        while len(order):
            done = reseat_tables(
                *(self.rules, self.seating, exact_matcher(), self._chart, self._parse),
                *(order, self._spelling),
            )
            if len(order := order[done:]):
                self._rebuild()

    def _rebuild(self) -> None:
        """Forget the strings that no table holds, make room, and take up new parameters."""
        rules, old, occupied = self.rules, self.seating, self._occupied()
        room = max(len(self._parse.steps), len(occupied))
        tables, links = with_free_rows(old.tables, room), with_free_rows(old.links, 2 * room)
        trie, tables[occupied, NODE] = build_trie(spell_all(old.trie, tables[occupied, NODE]), room)
        shape = (len(trie.nodes), len(rules.adapted))
        weights = old.weights._replace(strings=np.zeros(shape))
        self.seating = Seating(
            tables, links, np.zeros(shape, np.int32), old.discounts, weights, trie
        )
        link_tables(self.seating, occupied)
        adaptors, uses = tables[occupied, ADAPTOR], tables[occupied, USES]
        opened = np.bincount(adaptors, minlength=shape[1])
        weights.rules[rules.base_rules] = self.concentrations + old.discounts * opened
        weights.totals[rules.adapted] = self.concentrations + np.bincount(adaptors, uses, shape[1])
