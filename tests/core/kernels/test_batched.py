import threading

import numpy as np

from beerlike.core.kernels import batched, expectation
from beerlike.experiments.drawn_speech import DrawnSpeaker, chain_graph


def speech(count):
    voice = DrawnSpeaker(3, np.random.default_rng(0), dim=2)
    transcripts, features = zip(*(voice.say(2) for _ in range(count)), strict=True)
    return [chain_graph(units) for units in transcripts], voice.mixtures(), features


def test_the_next_batch_is_read_while_this_one_is_worked_on(monkeypatch):
    monkeypatch.setattr(batched, "MOST_FRAMES", 1)
    graphs, mixtures, features = speech(5)
    read, worked = [threading.Event() for _ in features], []

    class Watched(tuple):
        def __getitem__(self, index):
            read[index].set()
            return features[index]

    def busy(*problem, backend):
        # Finding that a batch is full takes one more utterance, so the next needs the one after.
        assert read[min(len(worked) + 2, 4)].wait(30)
        assert len(worked) > 1 or not read[4].is_set()
        worked.append(recursion(*problem, backend=backend))
        return worked[-1]

    recursion = batched.forward_backward
    monkeypatch.setattr(batched, "forward_backward", busy)
    expectation.accumulate(graphs, mixtures, Watched(features), backend="reference")
    assert len(worked) == 5


def test_confidences_summed_on_the_device_are_those_of_the_cpu(monkeypatch):
    monkeypatch.setattr(batched, "MOST_FRAMES", 40)
    problem, groups = speech(5), np.arange(9) // 2
    found = expectation.decode(*problem, groups, scale=0.1, backend="reference")
    for ours, right in zip(found, expectation.decode(*problem, groups, scale=0.1), strict=True):
        assert ours[1].tolist() == right[1].tolist()
        np.testing.assert_allclose(ours[3], right[3], atol=1e-4)
