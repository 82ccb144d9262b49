from dataclasses import replace

import numpy as np
import pytest
import torch

from beerlike.core.kernels import inference
from beerlike.core.kernels.joined import join
from beerlike.core.kernels.structure import analyse
from beerlike.experiments.drawn_speech import phone_loop

sweep = pytest.importorskip("beerlike.core.kernels.cuda.sweep")
schedule = pytest.importorskip("beerlike.core.kernels.cuda.schedule")
TILES = {
    sweep.NARROW.value: (sweep.NARROW_NODES, sweep.NARROW_ARCS),
    sweep.WIDE.value: (sweep.WIDE_NODES, sweep.WIDE_ARCS),
    sweep.DENSE.value: (sweep.DENSE_NODES, sweep.DENSE_ARCS),
}


def stages_of(graph, *, backward):
    joined, one = join([analyse(graph, len(graph.pdfs))]), np.zeros(1, np.int64)
    return schedule.make_schedule(joined, one, one, torch.device("cpu"), backward=backward).stages


@pytest.mark.parametrize("backward", [False, True])
@pytest.mark.parametrize(("bigram", "steps"), [(False, 2), (True, 4)])
def test_a_frame_of_a_hundred_units_takes_few_serial_steps(bigram, steps, backward):
    stages = stages_of(phone_loop(100, np.random.default_rng(0), bigram=bigram), backward=backward)
    tiles = [
        -((first - stop) // TILES[kind][0].value) * -(-arcs // TILES[kind][1].value)
        for first, stop, arcs, kind, when in stages.tolist()
        if when == sweep.ALWAYS.value
    ]
    assert sum(tiles) == steps


@pytest.mark.parametrize("backend", ["triton"], indirect=True)
def test_bigrams_agree_with_the_reference_whether_dense_or_not(backend, device):
    """The first has more hubs and more sources than a tile, and the second lacks one pair."""
    random = np.random.default_rng(0)
    large, small = (phone_loop(units, random, bigram=True) for units in (130, 20))
    graphs = [
        large,
        replace(small, log_weights=small.log_weights.index_fill(0, torch.tensor(50), -np.inf)),
    ]
    kinds = [stages_of(graph, backward=False)[:, 3].tolist() for graph in graphs]
    assert [sweep.DENSE.value in each for each in kinds] == [True, False]

    scores = torch.from_numpy(random.normal(0, 3, (12, 390))).float()
    for recursion in inference.forward_backward, inference.viterbi:
        found = recursion(graphs, scores.to(device), [6, 6], backend=backend)
        expected = recursion(graphs, scores, [6, 6], backend="reference")
        torch.testing.assert_close(found, expected, atol=1e-5, rtol=1e-5, check_device=False)
