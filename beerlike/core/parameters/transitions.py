"""Learnt transitions inside units, which set the units' durations."""

import numpy as np
import torch
from torch import Tensor

from beerlike.core.distributions.dirichlet import Dirichlet
from beerlike.core.parameters.conjugate import ConjugateParameter
from beerlike.core.parameters.parameter import Credit, Parameter

PRIOR_COUNT = 20.0


class Transitions(Parameter):
    """Learnt durations: a Dirichlet over the arcs that leave each state, around the topology's.

    probabilities, origins: (arcs,), an inventory's; arcs of one origin compete.
    The expectation is (arcs,).
    """

    places: Tensor

    def __init__(self, probabilities: Tensor | np.ndarray, origins: Tensor | np.ndarray) -> None:
        super().__init__()
        probabilities, origins = torch.as_tensor(probabilities), torch.as_tensor(origins)
        degrees = origins.bincount()[origins]
        # States with as many arcs share a batch of Dirichlets.
        places = (degrees * (origins.max() + 1) + origins).argsort(stable=True)
        self.register_buffer("places", places, persistent=False)
        self.groups = torch.nn.ModuleList(
            ConjugateParameter(
                Dirichlet(PRIOR_COUNT * probabilities[places][degrees[places] == n].view(-1, n))
            )
            for n in degrees.unique().tolist()
        )

    def expectation(self) -> Tensor:
        grouped = torch.cat([group.expectation().flatten() for group in self._groups()])
        return grouped[self.places.argsort()]

    def credit(self, statistics: Tensor) -> Credit:
        groups = self._groups()
        shares = statistics[self.places].split([group.natural_prior.numel() for group in groups])
        return {
            group: share.view_as(group.natural_prior)
            for group, share in zip(groups, shares, strict=True)
        }

    def _groups(self) -> list[ConjugateParameter[Dirichlet]]:
        return [group for group in self.groups if isinstance(group, ConjugateParameter)]
