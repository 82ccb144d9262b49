"""The shape of a phone loop: all that is needed to build one, or to load one's numbers into."""

from typing import Literal

import torch
from pydantic import Field

from beerlike.choices import SILENCE
from beerlike.core.emissions import MixtureEmissions
from beerlike.core.graphs.inventory import Inventory
from beerlike.core.graphs.topology import Topology
from beerlike.core.parameters.bigram import HierarchicalBigram
from beerlike.core.parameters.links import MixtureLink
from beerlike.core.parameters.mixture import conjugate_mixtures
from beerlike.core.parameters.parameter import Fixed, Parameter
from beerlike.core.parameters.stick_breaking import StickBreaking
from beerlike.core.parameters.subspace import Subspace, SubspaceParameter
from beerlike.core.parameters.transitions import Transitions
from beerlike.core.phone_loop import PhoneLoop
from beerlike.errors import BeerlikeError
from beerlike.settings import Section


class PriorSettings(Section):
    """The Normal-Gamma prior of each Gaussian outside a subspace, around the speech's own mean."""

    count: float = Field(1.0, gt=0, le=1e6)
    """How many frames the prior's mean is worth."""
    shape: float = Field(1.0, gt=0, le=1e6)
    """The shape of the Gamma distribution over each precision."""
    rate: float = Field(1.0, gt=0, le=1e6)
    """Its rate, as a multiple of the speech's variance."""


class LoopSettings(Section):
    """The phone loop."""

    speech: Topology = Topology()
    """The HMM of each speech unit. A subspace brings its own states and Gaussians."""
    silence: Topology = Topology(states=5, gaussians=10, shape="connected")
    """The HMM of the silence unit, which lies outside any subspace."""
    acoustic_scale: float = Field(1.0, gt=0, le=10)
    """The weight of the emissions in the bound. Below 1, units grow longer."""
    phonotactics: Literal["flat", "unigram", "bigram"] = "unigram"
    """All units equally likely, stick-breaking weights, or a bigram under a hierarchical
    Dirichlet process."""
    bigram_concentration: float = Field(50.0, gt=0)
    """How many tokens' weight the unigram has in each row of the bigram."""
    learn_durations: bool = False
    """Learn each state's transitions, starting from the topology's."""
    prior: PriorSettings = PriorSettings()
    start: Literal["speech", "prior"] = "speech"
    """Start those Gaussians on the speech, or at their prior with a little noise in the means."""


class SubspaceShape(Section):
    """The size of a subspace."""

    dim: int = Field(100, ge=1, le=2000)
    """Dimensions of a unit's embedding."""
    language_dim: int = Field(5, ge=0, le=100)
    """Dimensions of a language's embedding, in the H-SHMM."""
    samples: int = Field(0, ge=0, le=1000)
    """Draws for each expectation over the subspace; 0 uses the closed form, which is cheaper."""


class Blueprint(Section):
    """Speech units come first, language by language, and then each language's silence."""

    loop: LoopSettings
    dim: int = Field(ge=1, le=100_000)
    units: dict[str, tuple[str, ...]]
    subspace: SubspaceShape | None = None

    @property
    def speech_units(self) -> int:
        return sum(map(len, self.units.values()))

    @property
    def languages(self) -> list[str]:
        """The language of each unit."""
        return [language for language, names in self.units.items() for _ in names] + [*self.units]

    def least_numbers(self) -> int:
        """A lower bound on the model's size, by which a false description can be refused."""
        speech, silence = (
            topology.states * topology.gaussians * self.dim
            for topology in (self.loop.speech, self.loop.silence)
        )
        copies = self.speech_units
        if self.subspace:
            copies = (1 + self.subspace.language_dim) * self.subspace.dim
        pairs = self.speech_units**2 if self.loop.phonotactics == "bigram" else 0
        return speech * copies + silence * len(self.units) + pairs

    def inventory(self) -> Inventory:
        speech = [name for names in self.units.values() for name in names]
        topologies = [self.loop.speech] * len(speech) + [self.loop.silence] * len(self.units)
        return Inventory(speech + [SILENCE] * len(self.units), topologies)

    def assemble(self, speech: Parameter, silence: Parameter) -> PhoneLoop:
        """The loop over these two banks of mixtures, each (units, states, components, ...)."""
        inventory = self.inventory()
        transitions = None
        if self.loop.learn_durations:
            transitions = Transitions(
                torch.from_numpy(inventory.probabilities), torch.from_numpy(inventory.origins)
            )
        return PhoneLoop(
            inventory,
            MixtureEmissions(speech, silence),
            self._phonotactics(len(inventory)),
            transitions=transitions,
            acoustic_scale=self.loop.acoustic_scale,
        )

    def subspace_units(
        self,
        subspace: Subspace,
        embeddings: torch.Tensor,
        *,
        centre: torch.Tensor,
        spread: torch.Tensor,
        languages: torch.Tensor | None = None,
        seed: int = 0,
    ) -> SubspaceParameter:
        """The bank of speech units in `subspace`, for features of this centre and spread."""
        return SubspaceParameter(
            subspace,
            MixtureLink(centre, spread, (self.loop.speech.states, self.loop.speech.gaussians)),
            embeddings,
            languages=languages,
            units_per_language=tuple(map(len, self.units.values())),
            samples=self.subspace.samples if self.subspace else 0,
            seed=seed,
        )

    def blank(self) -> PhoneLoop:
        """A loop of the right shape, whose numbers are to come from `load_state_dict`."""
        centre, spread = torch.zeros(self.dim), torch.ones(self.dim)

        def conjugate(units: int, topology: Topology) -> Parameter:
            means = centre.expand(units, topology.states, topology.gaussians, -1)
            return conjugate_mixtures(means, centre, spread)

        silence = conjugate(len(self.units), self.loop.silence)
        if self.subspace is None:
            return self.assemble(conjugate(self.speech_units, self.loop.speech), silence)
        link = MixtureLink(centre, spread, (self.loop.speech.states, self.loop.speech.gaussians))
        bases = torch.zeros(1 + self.subspace.language_dim, link.size, self.subspace.dim + 1)
        embeddings = torch.zeros(self.speech_units, self.subspace.dim)
        speech = self.subspace_units(Subspace(bases), embeddings, centre=centre, spread=spread)
        return self.assemble(speech, silence)

    def _phonotactics(self, units: int) -> Parameter:
        if self.loop.phonotactics == "flat":
            return Fixed(torch.full((units,), 1 / units, dtype=torch.float64).log())
        if self.loop.phonotactics == "unigram":
            return StickBreaking(units)
        return HierarchicalBigram(
            StickBreaking(units), self.loop.bigram_concentration, delayed=True
        )


MAX_GAUSSIANS = 100_000


def check_gaussians(limit: int, loop: LoopSettings, units: int, silences: int = 1) -> None:
    """Time and memory grow with the number of Gaussians, which is what `limit` bounds."""
    speech, silence = loop.speech, loop.silence
    count = units * speech.states * speech.gaussians + silences * silence.states * silence.gaussians
    if count > limit:
        raise BeerlikeError(
            f"the model would have {count:,} Gaussians ({units} units × {speech.states} states × "
            f"{speech.gaussians} gaussians, and {silence.states} × {silence.gaussians} for "
            f"silence), which is past the limit of {limit:,}. Make it smaller, or raise the key "
            "max_gaussians."
        )
