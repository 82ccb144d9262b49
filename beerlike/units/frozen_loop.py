"""A phone loop of anyone's classes, in a form that is stored and loaded without running code."""

from collections.abc import Mapping
from typing import Self

import torch
from torch import Tensor, nn

from beerlike.core.distributions.normal_gamma import NormalGamma
from beerlike.core.distributions.normal_wishart import NormalWishart
from beerlike.core.emissions import MixtureEmissions, family_of
from beerlike.core.graphs.inventory import Inventory
from beerlike.core.graphs.topology import Topology
from beerlike.core.parameters.parameter import Fixed
from beerlike.core.phone_loop import PhoneLoop
from beerlike.core.state import arrays_of, tensors_of
from beerlike.errors import BeerlikeError
from beerlike.storage.model_files import Stored


class FrozenLoop(PhoneLoop):
    """A loop with each parameter fixed at its expectation, which is all that decoding needs.

    posteriors: the `state_dict` of the loop that it was made from, with which `thaw` revives that.
    Emissions that are not Gaussian mixtures have no expectation to keep, and decode only then.
    """

    posteriors: Mapping[str, Tensor]

    @classmethod
    @torch.no_grad()
    def of(cls, loop: PhoneLoop, *, posteriors: bool = True) -> "FrozenLoop":
        """A copy of `loop` as it stands, on the host."""
        if isinstance(loop, FrozenLoop):
            return loop
        own, emissions = loop.emissions, nn.Module()
        if is_gaussian(own):
            pairs = zip(own.tables(), own.banks, strict=True)
            banks = (_bank(table, family_of(bank) is NormalWishart) for table, bank in pairs)
            emissions = MixtureEmissions(*banks)
        else:
            emissions = _Absent(type(own).__name__)
        frozen = cls(
            Inventory(loop.inventory.names, loop.inventory.topologies),
            emissions,
            _bank(loop.phonotactics.expectation()),
            transitions=_bank(loop.transitions.expectation()),
            acoustic_scale=loop.acoustic_scale,
        )
        frozen.active.copy_(loop.active)
        state = loop.state_dict() if posteriors else {}
        frozen.posteriors = {name: each.cpu().clone() for name, each in state.items()}
        return frozen

    def thaw(self, loop: object) -> PhoneLoop:
        """Put the posteriors into `loop`, which the caller has made of the same parts."""
        if not isinstance(loop, PhoneLoop):
            raise BeerlikeError(f"`build` gives a {type(loop).__name__}. It must give a PhoneLoop.")
        if not self.posteriors:
            raise BeerlikeError("the model was saved without its posteriors. Leave out `build`.")
        try:
            loop.load_state_dict(self.posteriors)
        except RuntimeError as error:
            raise BeerlikeError(
                "the model was saved from a loop of other parts or sizes than `build` gives. Give "
                f"what it was trained with. ({' '.join(str(error).split())[:300]})"
            ) from error
        loop.inventory = Inventory(self.inventory.names, self.inventory.topologies)
        loop.acoustic_scale = self.acoustic_scale
        return loop

    def stored(self) -> Stored:
        description = {
            "names": self.inventory.names,
            "topologies": [topology.dump() for topology in self.inventory.topologies],
            "banks": len(getattr(self.emissions, "banks", ())),
            "acoustic_scale": float(self.acoustic_scale),
        }
        if isinstance(self.emissions, _Absent):
            description["emissions"] = self.emissions.name
        elif not self.is_diagonal:
            description["full"] = [family_of(b) is NormalWishart for b in self.emissions.banks]
        arrays = arrays_of(self.state_dict(), "loop.") | arrays_of(self.posteriors, "posterior.")
        return Stored("frozen-loop", description, arrays)

    @classmethod
    def from_stored(cls, stored: Stored) -> Self:
        description, tensors = stored.description, tensors_of(stored.arrays, "loop.")
        inventory = Inventory(
            [str(name) for name in description["names"]],
            [Topology.model_validate(each) for each in description["topologies"]],
        )
        emissions: nn.Module
        if "emissions" in description:
            emissions, pdfs = _Absent(str(description["emissions"])), inventory.pdfs
        else:
            tables = [tensors[f"emissions.bank{at}.value"] for at in range(description["banks"])]
            full = description.get("full", [False] * len(tables))
            emissions = MixtureEmissions(*map(_bank, tables, full))
            pdfs = sum(shape[:-1].numel() for shape in emissions.shapes)
        loop = cls(
            inventory,
            emissions,
            Fixed(tensors["phonotactics.value"]),
            transitions=Fixed(tensors["transitions.value"]),
            acoustic_scale=float(description["acoustic_scale"]),
        )
        loop.active.copy_(tensors["active"])
        loop.posteriors = tensors_of(stored.arrays, "posterior.")
        # The kernels trust these sizes, and would read outside arrays that had others.
        units = len(inventory)
        if (
            pdfs != inventory.pdfs
            or loop.transitions.expectation().shape != inventory.probabilities.shape
            or loop.phonotactics.expectation().shape not in ((units,), (units, units))
        ):
            raise ValueError("its arrays do not fit its units")
        return loop


def is_gaussian(emissions: nn.Module) -> bool:
    """Whether they are mixtures that a `FrozenLoop` can stand for without their classes."""
    if not (isinstance(emissions, MixtureEmissions) and emissions.is_plain):
        return False
    return all(family_of(bank) in (NormalGamma, NormalWishart) for bank in emissions.banks)


class _Absent(nn.Module):
    """Stands for emissions of a class that only its owner can supply."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name

    def forward(self, frames: Tensor) -> Tensor:
        raise BeerlikeError(
            f"the model's emissions are your own {self.name}, and loading imports no code. Give "
            "`decode`, `posteriors` or `add` the --config that names its `build`, or in Python use "
            "load_model(folder, build)."
        )


def _bank(expectation: Tensor, full: bool = False) -> Fixed:
    bank = Fixed(expectation.detach().cpu().clone())
    if full:
        bank.family = NormalWishart  # type: ignore[assignment]
    return bank
