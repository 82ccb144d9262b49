"""The noisy channel, which turns the lexicon's units into those that are heard.

Each step substitutes a unit (most often by itself), inserts one or deletes one. The choice of
operation, the inserted unit and each unit's substitute have Dirichlet priors.
"""

from dataclasses import dataclass, replace

import numpy as np

from beerlike.words.lexicon import dirichlet
from beerlike.words.lexicon.edits import INSERTED, EditCounts, Edits, count_edits
from beerlike.words.lexicon.strings import Strings

OPERATIONS = range(3)
SUBSTITUTE, INSERT, DELETE = OPERATIONS

_PRIOR_EDIT_COUNT = 0.5
_PRIOR_OPERATIONS = 100.0
_LIKENESS_WEIGHT = 3.0


@dataclass(frozen=True)
class Channel:
    """The variational posterior: the prior that `edit_rate` sets, plus expected counts.

    counts: flat; the three operations, each inserted unit, then substitutions (meant, heard).
    temperature: above 1, edits cost less than they should.
    likeness: (units, units), the cosine between two units' sounds; None if it is not known.
    """

    units: int
    edit_rate: float
    counts: np.ndarray
    temperature: float = 1.0
    likeness: np.ndarray | None = None

    @classmethod
    def untrained(cls, units: int, edit_rate: float) -> "Channel":
        return cls(units, edit_rate, np.zeros(len(OPERATIONS) + units + units * units))

    def edits(self) -> Edits:
        """exp E[log weight] of each step."""
        weights = np.exp(dirichlet.expected_logs(self._prior() + self.counts, self._groups()))
        operations, insert, substitute = self._parts(weights ** (1 / self.temperature))
        return Edits(
            operations[SUBSTITUTE] * substitute, operations[INSERT] * insert, operations[DELETE]
        )

    def heard(self) -> np.ndarray:
        """(units,), how often each unit comes out, with the prior's share."""
        _, insert, substitute = self._parts(self._prior() + self.counts)
        return insert + substitute.sum(axis=0)

    def edited(self) -> float:
        """The share of the counted steps that are not a unit's substitution by itself."""
        operations, _, substitute = self._parts(self.counts)
        return float(1 - substitute.trace() / operations.sum()) if operations.any() else 0.0

    def updated(self, meant: Strings, heard: Strings) -> tuple["Channel", float]:
        """One variational update on pairs of strings, and the bound from before it."""
        found = self.expect(meant, heard)
        prior = self._prior()
        divergence = dirichlet.divergence(prior + self.counts, prior, self._groups())
        possible = found.log_probabilities[np.isfinite(found.log_probabilities)]
        operations = [found.substitute.sum(), found.insert.sum(), found.delete[0]]
        counts = np.concatenate([operations, found.insert, found.substitute.ravel()])
        return replace(self, counts=counts, temperature=1.0), float(possible.sum()) - divergence

    def expect(self, meant: Strings, heard: Strings, *, best: bool = False) -> EditCounts:
        """Counts over all the alignments of each pair, or over the `best` one."""
        return count_edits(self.edits(), meant, heard, best=best)

    def with_cues(self, meant: Strings, heard: Strings) -> Strings:
        """`meant` with the cue of the unit that each was heard as. One that was lost has none."""
        if not len(heard.cues):
            return meant
        sources, cues = self.expect(meant, heard, best=True).sources, np.zeros(len(meant.units))
        cues[sources[sources != INSERTED]] = heard.cues[sources != INSERTED]
        return meant._replace(cues=cues)

    def _parts(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        operations, insert, substitute = np.split(values, np.cumsum([len(OPERATIONS), self.units]))
        return operations, insert, substitute.reshape(self.units, self.units)

    def _groups(self) -> np.ndarray:
        return np.repeat(
            np.arange(self.units + 2), [len(OPERATIONS)] + [self.units] * (self.units + 1)
        )

    def _prior(self) -> np.ndarray:
        """Half of the edits change a unit, a quarter insert one and a quarter delete one."""
        prior = np.full_like(self.counts, _PRIOR_EDIT_COUNT)
        operations, _, substitute = self._parts(prior)
        half = self.edit_rate / 2
        operations[:] = _PRIOR_OPERATIONS * np.array([1 - half, half / 2, half / 2])
        if self.likeness is not None:
            # The same number of changes is expected, and more of them to what sounds alike.
            odds = np.exp(_LIKENESS_WEIGHT * self.likeness) * (1 - np.eye(self.units))
            substitute *= (self.units - 1) * odds / odds.sum(axis=1, keepdims=True)
        np.fill_diagonal(substitute, _PRIOR_EDIT_COUNT * self.units * (1 - half) / half)
        return prior
