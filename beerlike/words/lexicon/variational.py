"""Variational inference for a Pitman-Yor adaptor grammar, in truncated stick-breaking form.

An adaptor with discount a and concentration b breaks stick i at ν_i ~ Beta(1 - a, b + i a).
The search supplies the string on each stick, and what is left after the last stick goes to new
strings from the base. With n the expected uses, in the utterances and once inside each stored
string, the updates are

    q(ν_i) = Beta(γ¹_i, γ²_i):  γ¹_i = 1 - a + n_i,  γ²_i = b + i a + Σ_{j > i} n_j + n_new
    q(θ_A) = Dirichlet(τ_A):    τ_r = α + n_r
    log weight of stick i:      ψ(γ¹_i) - ψ(γ¹_i + γ²_i) + Σ_{j < i} ψ(γ²_j) - ψ(γ¹_j + γ²_j)
    log weight of rule r:       ψ(τ_r) - ψ(Σ τ_A)
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from beerlike.words.lexicon import dirichlet
from beerlike.words.lexicon.draws import WHOLE_UTTERANCE
from beerlike.words.lexicon.expectation import Expectations, expect
from beerlike.words.lexicon.rules import Rules, RuleWeights
from beerlike.words.lexicon.search import RULE_PRIOR, Search
from beerlike.words.lexicon.seating import ADAPTOR, NODE, USES
from beerlike.words.lexicon.strings import Strings
from beerlike.words.lexicon.trie import Trie, build_trie, spell_all


@dataclass(frozen=True, eq=False)
class Sticks:
    """The truncation: strings in order of adaptor, and each adaptor's commonest first.

    adaptors: (sticks,). discounts, concentrations: (adaptors,).
    """

    strings: Strings
    adaptors: np.ndarray
    discounts: np.ndarray
    concentrations: np.ndarray

    @cached_property
    def index(self) -> tuple[Trie, tuple[np.ndarray, np.ndarray]]:
        """The strings' trie, and each stick's row and column in arrays over its nodes."""
        trie, nodes = build_trie(self.strings)
        return trie, (nodes, self.adaptors)

    @cached_property
    def ranges(self) -> list[slice]:
        ends = np.searchsorted(self.adaptors, np.arange(len(self.discounts) + 1))
        return list(map(slice, ends[:-1], ends[1:]))


class ExpectedUses(NamedTuple):
    """Expected uses. rules: (rules,), with n_new at each adaptor's rule. sticks: (sticks,)."""

    rules: np.ndarray
    sticks: np.ndarray


@dataclass(frozen=True, eq=False)
class Posterior:
    """q(ν) q(θ), held as the counts that it adds to the prior."""

    rules: Rules
    longest: int
    sticks: Sticks
    counts: ExpectedUses

    @classmethod
    def from_search(cls, search: Search) -> "Posterior":
        """A stick for each table of the search, and the counts of its parses."""
        rules, seating, tables = search.rules, search.seating, search.tables()
        tables = tables[np.lexsort((-tables[:, USES], tables[:, ADAPTOR]))]
        sticks = Sticks(
            spell_all(seating.trie, tables[:, NODE]),
            tables[:, ADAPTOR].astype(np.int64),
            seating.discounts.copy(),
            search.concentrations.copy(),
        )
        rule_counts = seating.weights.rules - RULE_PRIOR
        rule_counts[rules.base_rules] = 0.0
        return cls(rules, search.longest, sticks, ExpectedUses(rule_counts, tables[:, USES] * 1.0))

    def batch_update(self, utterances: Strings) -> tuple["Posterior", float]:
        """One step of coordinate ascent, and the evidence lower bound from before it."""
        found = self._expect(*self._with_stored(utterances))
        bound = float(found.log_probabilities.sum()) - self.divergence()
        return replace(self, counts=self._counts(found)), bound

    def online_epoch(
        self, utterances: Strings, steps: np.ndarray, generator: np.random.Generator
    ) -> tuple["Posterior", float]:
        """A natural-gradient step of each size in `steps`, each on its own share of the strings.

        The bound is an estimate: each string is scored by the posterior that met it.
        """
        strings, roots = self._with_stored(utterances)
        batches = np.array_split(generator.permutation(strings.size), len(steps))
        posterior, log_probability = self, 0.0
        for step, batch in zip(steps, batches, strict=True):
            if len(batch):
                found = posterior._expect(strings, roots, chosen=batch)
                log_probability += found.log_probabilities.sum()
                pairs = zip(posterior.counts, posterior._counts(found), strict=True)
                scale = strings.size / len(batch)
                counts = ExpectedUses(
                    *((1 - step) * old + step * scale * new for old, new in pairs)
                )
                posterior = replace(self, counts=counts)
        return posterior, log_probability - posterior.divergence()

    def boundaries(self, utterances: Strings) -> np.ndarray:
        """(units,), the posterior probability of a word's edge just before each unit."""
        _, cells = self.sticks.index
        places = np.zeros(self.weights.strings.shape, np.int64)
        places[cells] = self.sticks.strings.offsets[:-1]
        edges = self._expect(*self._with_stored(utterances), places=places).edges
        edges = edges[len(self.sticks.strings.units) :]
        return np.maximum(edges[:, 0], np.roll(edges[:, 1], 1))

    def divergence(self) -> float:
        """KL(q || prior) over all sticks and rules."""
        parents = self.rules.parent
        prior = np.full(len(parents), RULE_PRIOR)
        # An adaptor's one rule is a Dirichlet of one outcome here, which adds nothing.
        rules = dirichlet.divergence(prior + self.counts.rules, prior, parents)
        return rules + dirichlet.divergence(*self._betas())

    @cached_property
    def weights(self) -> RuleWeights:
        """exp E[log weight] of every rule and stored string."""
        rule_logs = dirichlet.expected_logs(RULE_PRIOR + self.counts.rules, self.rules.parent)
        stick_weights, rule_logs[self.rules.base_rules] = self._stick_weights
        trie, cells = self.sticks.index
        strings = np.zeros((trie.size[0], len(self.rules.adapted)))
        np.add.at(strings, cells, stick_weights)
        return RuleWeights(np.exp(rule_logs), np.ones(len(self.rules.adaptor) + 1), strings)

    @cached_property
    def _stick_weights(self) -> tuple[np.ndarray, list[float]]:
        """Each stick's weight, and the logarithm of what each adaptor has left."""
        posterior, _, groups = self._betas()
        taken, passed = dirichlet.expected_logs(posterior, groups).reshape(2, -1)
        for sticks in self.sticks.ranges:
            taken[sticks] += passed[sticks].cumsum() - passed[sticks]
        return np.exp(taken), [passed[sticks].sum() for sticks in self.sticks.ranges]

    def _betas(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The posterior, prior and groups of the sticks' Betas, as Dirichlets of two outcomes."""
        uses = self.counts.sticks
        prior, counts = np.empty((2, 2, len(uses)))
        for adaptor, sticks in enumerate(self.sticks.ranges):
            discount = self.sticks.discounts[adaptor]
            ranks = np.arange(1, len(uses[sticks]) + 1)
            prior[0, sticks] = 1 - discount
            prior[1, sticks] = self.sticks.concentrations[adaptor] + ranks * discount
            later = uses[sticks][::-1].cumsum()[::-1] - uses[sticks]
            counts[0, sticks] = uses[sticks]
            counts[1, sticks] = later + self.counts.rules[self.rules.base_rules[adaptor]]
        return (prior + counts).ravel(), prior.ravel(), np.tile(np.arange(len(uses)), 2)

    def _with_stored(self, utterances: Strings) -> tuple[Strings, np.ndarray]:
        """All that is parsed, the stored strings first, and the root of each."""
        stored = self.sticks.strings
        strings = Strings.with_lengths(
            np.concatenate([stored.units, utterances.units]),
            np.concatenate([stored.lengths, utterances.lengths]),
        )
        if len(utterances.cues):
            strings = strings._replace(cues=np.pad(utterances.cues, (len(stored.units), 0)))
        bases = self.rules.left[self.rules.base_rules][self.sticks.adaptors]
        return strings, np.concatenate([bases, np.full(utterances.size, WHOLE_UTTERANCE)])

    def _expect(self, strings: Strings, roots: np.ndarray, **options: np.ndarray) -> Expectations:
        trie, _ = self.sticks.index
        return expect(self.rules, self.weights, trie, strings, roots, self.longest, **options)

    def _counts(self, found: Expectations) -> ExpectedUses:
        """Sticks that hold the same string share its uses in proportion to their weights."""
        _, cells = self.sticks.index
        shares = self._stick_weights[0] / self.weights.strings[cells]
        return ExpectedUses(found.rules, found.stored[cells] * shares)
