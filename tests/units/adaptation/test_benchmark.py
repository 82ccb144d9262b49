"""The benchmark of adaptation runs, and times no wrong answer. Its times are not judged here."""

import pytest

from beerlike.units.adaptation import speakers
from benchmarks import adaptation, workload


@pytest.fixture
def tiny(monkeypatch):
    for name, value in {"SPEAKERS": 4, "CHECKED": 4, "ROUNDS": 1, "LENDER_PIECES": 6}.items():
        monkeypatch.setattr(adaptation, name, value)
    monkeypatch.setattr(workload, "DRAWN_UTTERANCES", 8)
    monkeypatch.setattr(workload, "UNITS", 4)
    monkeypatch.setattr("beerlike.core.transforms.likelihood.MAX_PASSES", 3)
    return workload.Workload(None)


def test_it_reports_both_ratios(tiny):
    assert sum("a plain epoch" in line for line in adaptation.against_plain_epoch(tiny)) == 2


def test_speakers_who_borrow_nothing_are_not_timed(tiny, monkeypatch):
    monkeypatch.setattr(speakers, "likeliest_transforms", lambda *arguments: {})
    with pytest.raises(SystemExit, match=r"borrowing gains 0\.00"):
        list(adaptation.against_plain_epoch(tiny))
