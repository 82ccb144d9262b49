"""Emissions give each frame a log-likelihood under each state: mixtures, or any other module."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, MutableSequence
from itertools import count
from typing import Any

import torch
from torch import Tensor, nn

from beerlike.core.distributions.family import ExponentialFamily
from beerlike.core.distributions.normal_gamma import NormalGamma
from beerlike.core.distributions.normal_wishart import NormalWishart
from beerlike.core.kernels.mixtures import Mixtures
from beerlike.core.kernels.modes import plainly
from beerlike.core.parameters.conjugate import ConjugateParameter
from beerlike.core.parameters.freezing import add_switch
from beerlike.core.parameters.parameter import Credit, Parameter, added, has_update


class Emissions(nn.Module, ABC):
    """The base of one's own emissions, which need only a `forward`. Any module with one will do.

    Each `Parameter` that `forward` calls gets its statistics by autograd, and each plain weight
    its gradient. To gather them yourself, define `accumulate(frames, posteriors)`, which returns
    a dict from parameters to their statistics, or one tensor for the module's own `update`.
    `PhoneLoop.sample` calls `sample(pdfs)`, which draws a frame for each: (len(pdfs), dim).
    """

    def __init__(self) -> None:
        super().__init__()
        if has_update(self):
            add_switch(self)

    @abstractmethod
    def forward(self, frames: Tensor) -> Tensor:
        """From one utterance, (frames, dim), to its expected log-likelihoods, (frames, pdfs)."""


class MixtureEmissions(Emissions):
    """Emissions with one mixture for each state, from banks of parameters laid end to end.

    A bank's expectation is (..., components, size + 1): each component's E[T(θ)], and then its
    log-weight. The leading axes are its pdfs; banks may differ in their components and family.
    Gaussians without weights, (..., size), are a bank of one component each.
    Diagonal Gaussians are scored by the fused kernels, which are several times as fast.
    """

    def __init__(self, *banks: Parameter) -> None:
        super().__init__()
        self.banks = banks

    @property
    def banks(self) -> MutableSequence[Parameter]:
        """The modules `bank0`, `bank1` and so on. Assign to any of those, or change this list."""
        return _Banks(self)

    @banks.setter
    def banks(self, banks: Iterable[Parameter]) -> None:
        new = list(banks)
        for at in range(len(self.banks)):
            delattr(self, f"bank{at}")
        for at, bank in enumerate(new):
            setattr(self, f"bank{at}", bank)

    def __setattr__(self, name: str, value: Any) -> None:
        vars(self)["_shapes"] = None
        if name == "banks":  # torch would take a `ModuleList` for a new child.
            value = list(value)
        super().__setattr__(name, value)

    @property
    def shapes(self) -> list[torch.Size]:
        """Each bank's (..., components)."""
        return [shape[:-1] for shape in self._table_shapes()]

    @property
    def dim(self) -> int:
        """The size of a frame."""
        return family_of(self.banks[0]).frame_size(self._table_shapes()[0][-1] - 1)

    @property
    def is_plain(self) -> bool:
        """Whether the banks say all that there is to say, with no subclass or hook in the way."""
        changed = self._forward_hooks or self._forward_pre_hooks or hasattr(self, "accumulate")
        return type(self).forward is MixtureEmissions.forward and not changed

    @property
    def is_diagonal(self) -> bool:
        """Whether `mixtures` can stand for them."""
        return self.is_plain and all(family_of(bank) is NormalGamma for bank in self.banks)

    def forward(self, frames: Tensor) -> Tensor:
        families, scores = list(map(family_of, self.banks)), []
        by_family = {
            family: nn.functional.pad(family.statistics(frames), (0, 1), value=1.0)
            for family in dict.fromkeys(families)
        }
        for family, table in zip(families, self.tables(), strict=True):
            statistics = by_family[family]
            if statistics.shape[1] != table.shape[-1]:
                raise ValueError(
                    f"Frames of shape {tuple(frames.shape)} have {statistics.shape[1] - 1} "
                    f"statistics in {family.__name__}, and its bank takes {table.shape[-1] - 1}, "
                    "before a last column for the log-weights of its components."
                )
            # With the components first, the sum over them runs along whole rows, which is faster.
            weights = table.reshape(-1, *table.shape[-2:]).transpose(0, 1).to(frames)
            components = statistics @ weights.flatten(0, 1).T
            scores.append(components.unflatten(1, weights.shape[:2]).logsumexp(1))
        return torch.cat(scores, 1)

    @torch.no_grad()
    def sample(self, pdfs: Tensor) -> Tensor:
        """A frame from each of these pdfs, (len(pdfs), dim), at the parameters' expected values."""
        rows = [
            (family_of(bank), row)
            for bank, table in zip(self.banks, self.tables(), strict=True)
            for row in table.cpu().double().reshape(-1, *table.shape[-2:])
        ]
        frames, pdfs = torch.empty(len(pdfs), self.dim), pdfs.cpu()
        for pdf in pdfs.unique().tolist():
            (family, row), places = rows[pdf], (pdfs == pdf).nonzero()[:, 0]
            drawn = torch.multinomial(row[:, -1].softmax(0), len(places), replacement=True)
            for component in drawn.unique().tolist():
                own = places[drawn == component]
                frames[own] = family.likelihood(row[component, :-1]).sample((len(own),)).float()
        return frames

    def tables(self) -> list[Tensor]:
        """Each bank's expectation, with a weight even if it has none."""
        tables = []
        for bank in self.banks:
            table = bank.expectation()
            bare = _lacks_weights(bank, table.shape[-1])
            tables.append(nn.functional.pad(table, (0, 1))[..., None, :] if bare else table)
        vars(self)["_shapes"] = [table.shape for table in tables]
        return tables

    @plainly
    @torch.no_grad()
    def mixtures(self) -> Mixtures:
        """The expected log-densities of diagonal Gaussians, in the form that the kernels take."""
        rows = torch.cat([table.flatten(0, -2).double() for table in self.tables()])
        weights = torch.cat([rows[:, :-3], rows[:, -3:].sum(1, keepdim=True)], 1)
        sizes = [shape[-1] for shape in self.shapes for _ in range(shape[:-1].numel())]
        return Mixtures(weights, torch.tensor([0, *sizes], device=rows.device).cumsum(0))

    def credit(self, gaussians: Tensor) -> Credit:
        """Share the sums of [x, x², 1], (gaussians, 2·dim + 1), among the parameters."""
        counts: Credit = {}
        parts = gaussians.split([shape.numel() for shape in self.shapes])
        for bank, shape, part in zip(self.banks, self.shapes, parts, strict=True):
            sums = torch.cat([part, part[:, -1:], part[:, -1:]], 1).view(*shape, -1)
            if shape[-1] == 1 and _lacks_weights(bank, _width(bank)):
                sums = sums[..., 0, :-1]
            counts = added(counts, bank.credit(sums))
        return counts

    def extra_repr(self) -> str:
        families = dict.fromkeys(family_of(bank).__name__ for bank in self.banks)
        pdfs = sum(shape[:-1].numel() for shape in self.shapes)
        return (
            f"pdfs={pdfs}, components={sum(s.numel() for s in self.shapes)}, {', '.join(families)}"
        )

    @torch.no_grad()
    def _table_shapes(self) -> list[torch.Size]:
        return vars(self)["_shapes"] or [table.shape for table in self.tables()]


class _Banks(MutableSequence[Parameter]):
    """The banks of some emissions as a list, any change to which is made to the emissions."""

    def __init__(self, owner: MixtureEmissions) -> None:
        self._owner = owner

    def __len__(self) -> int:
        return next(at for at in count() if f"bank{at}" not in self._owner._modules)

    def __getitem__(self, index: Any) -> Any:
        return [self._owner._modules[f"bank{at}"] for at in range(len(self))][index]

    def __setitem__(self, index: Any, value: Any) -> None:
        self._change(list.__setitem__, index, value)

    def __delitem__(self, index: Any) -> None:
        self._change(list.__delitem__, index)

    def insert(self, index: int, value: Parameter) -> None:
        self._change(list.insert, index, value)

    def __repr__(self) -> str:
        return repr(self[:])

    def _change(self, method: Callable[..., None], *arguments: Any) -> None:
        banks = self[:]
        method(banks, *arguments)
        self._owner.banks = banks


def family_of(bank: nn.Module) -> type[ExponentialFamily]:
    """The first `family` in a bank, or in its link, that takes frames; by default diagonal."""
    families = (getattr(module, "family", None) for module in bank.modules())
    scoring = (
        family
        for family in families
        if isinstance(family, type)
        and issubclass(family, ExponentialFamily)
        and family.statistics is not ExponentialFamily.statistics
    )
    return next(scoring, NormalGamma)


def _lacks_weights(bank: Parameter, width: int) -> bool:
    # A Gaussian's statistics, diagonal or full, are even in number.
    is_gaussian = family_of(bank) in (NormalGamma, NormalWishart)
    return isinstance(bank, ConjugateParameter) or (is_gaussian and width % 2 == 0)


@torch.no_grad()
def _width(bank: Parameter) -> int:
    return bank.expectation().shape[-1]
