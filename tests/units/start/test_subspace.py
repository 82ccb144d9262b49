import numpy as np
import torch

from beerlike.core.blueprint import Blueprint, LoopSettings, SubspaceShape
from beerlike.units.start.subspace import borrowed_units
from beerlike.units.start.units import Sample

CENTRE, SPREAD = torch.zeros(2), torch.ones(2)


def blueprint(units):
    shape = SubspaceShape(dim=1, language_dim=0)
    return Blueprint(loop=LoopSettings(), dim=2, units=units, subspace=shape)


def test_units_are_dealt_in_turn_to_the_means_of_the_common_phones():
    inventories = [("a", "i")] * 10 + [("a",)] * 9 + [("a", "rare")]
    sources = blueprint({str(number): each for number, each in enumerate(inventories)})
    names = sources.inventory().names
    phones = sources.blank().emissions.banks[0]
    values = {"a": [0, 20] * 10, "i": [-30, -10] * 5, "rare": [50]}
    phones.embeddings.location.data = torch.tensor([[1.0 * values[n].pop()] for n in names[:31]])

    target, sample = blueprint({"": tuple("vwxyz")}), Sample([], [], CENTRE, SPREAD)
    units = borrowed_units(target, phones, sample, np.random.default_rng(0), names)
    assert units.embeddings.mean.flatten().round().tolist() == [10, -20, 10, -20, 10]
