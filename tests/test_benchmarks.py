"""The benchmarks still run, and their answers agree. Their times are not judged here."""

import pytest
import torch

from benchmarks import __main__ as command
from benchmarks import peers, timing, workload


@pytest.fixture(autouse=True)
def tiny(monkeypatch):
    # Beside other tests, the idle threads of OpenMP would spin for most of the time.
    monkeypatch.setattr(torch, "set_num_threads", lambda count: None)
    monkeypatch.setattr(workload, "DRAWN_UTTERANCES", 4)
    monkeypatch.setattr(workload, "UNITS", 4)
    monkeypatch.setattr(timing, "SAMPLE_FRAMES", 16)
    monkeypatch.setattr(timing, "BLOCKS", (8, 16))
    monkeypatch.setattr(peers, "UTTERANCES", 2)
    monkeypatch.setattr(peers, "FRAMES", 20)
    monkeypatch.setattr(peers, "PEERS", {"hmmlearn": peers.hmmlearn_ways})


def test_every_part_in_this_process_reports(capsys):
    command.main(["epoch", "threads", "units", "frames", "peers", "--jobs", "2"])
    report = capsys.readouterr().out
    assert all(text in report for text in ("epoch 5:", "2 threads:", "4 units:", "ten times"))
    assert report.count("hmmlearn") == len(peers.TITLES)


def test_a_peer_that_disagrees_is_not_timed(monkeypatch):
    def backwards(model):
        return peers.hmmlearn_ways(model._replace(transitions=model.transitions.T + 0.1))

    monkeypatch.setattr(peers, "PEERS", {"hmmlearn": backwards})
    with pytest.raises(SystemExit, match="disagree"):
        command.main(["peers"])
