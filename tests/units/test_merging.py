import pytest
import torch

import beerlike
from beerlike.units.merging import InventorySettings, choose_merges


def statistics(means, frames):
    """Units of one state and one Gaussian, in one dimension, with unit variance."""
    means, frames = torch.tensor(means).double(), torch.tensor(frames).double()
    return (frames[:, None] * torch.stack([means, means**2 + 1, means**0], 1))[:, None, None]


def test_the_closest_pairs_merge_first_and_the_larger_unit_stays():
    units = statistics([0, 5, 0.2, 6, 20], [1000, 500, 3000, 900, 1000])
    assert choose_merges(units, InventorySettings(), 3) == [(2, 0), (3, 1)]


@pytest.mark.parametrize("frames", [1e4, 1e6])
def test_the_threshold_is_near_the_kl_divergence_at_any_size(frames):
    units, divergence = statistics([0, 0.4], [frames, 3 * frames]), 0.4**2 / 2
    assert choose_merges(units, InventorySettings(merge_below=1.1 * divergence), None) == [(1, 0)]
    assert choose_merges(units, InventorySettings(merge_below=0.9 * divergence), None) == []


def test_a_rare_unit_joins_its_neighbour():
    units = statistics([0, 9, 7], [50_000, 50_000, 60])
    assert choose_merges(units, InventorySettings(), None) == [(1, 2)]


@pytest.mark.parametrize("epochs", [1, 7])
def test_the_number_of_units_that_is_asked_for_is_found(speech, epochs):
    config = {"inventory": {"truncation": 30}}
    result = beerlike.discover(speech, model="hmm", config=config, units=12, epochs=epochs)
    found = {segment.label for segments in result.units.values() for segment in segments}
    assert found == set(result.model.names)
    assert len(found - {"sil"}) == 12
