import numpy as np
import pytest

from beerlike.corpus.load import Reader
from beerlike.formats.segments import Segment
from beerlike.results.annotations import Annotations
from beerlike.tones.levels import find_register
from beerlike.tones.marker import ToneMarker, syllables


def sounds(labels, seconds=0.1):
    return [
        Segment(round(at * seconds, 3), round((at + 1) * seconds, 3), label)
        for at, label in enumerate(labels.split())
    ]


def test_syllables_meet_between_their_vowels_and_stop_at_pauses():
    found = syllables(sounds("sil m a n d a t i o s sil s sil a", 1))
    assert [row[:2] for row in found] == [(1, 4), (4, 6.5), (6.5, 8), (8, 10.12), (13, 14)]


@pytest.mark.parametrize(("levels", "step"), [(2, 1.5), (2, 5), (3, 3)])
def test_levels_are_found_in_any_range_and_through_a_fall(levels, step):
    rng = np.random.default_rng(0)
    since = np.tile(np.arange(15) * 0.18, 40)
    phrase = np.repeat(np.arange(40), 15)
    truth = rng.integers(levels, size=len(since))
    # The fall through a phrase is larger than the step, and each phrase starts at its own height.
    pitch = 90 + step * (truth - 0.6 * since + rng.normal(0, 0.25, 40)[phrase])
    pitch += step * rng.normal(0, 0.1, len(since))
    register = find_register(pitch, 100 * phrase + since, since, levels)
    assert np.mean(register.level(pitch) == truth) > 0.85


def test_each_speaker_has_a_range_and_a_long_fall_is_a_contour():
    def spoken(low):
        steps = [(0, 0), (4, 4), (0, 0), (4, 4), (6, -2), (0, 0), (4, 4), (0, 0)]
        hertz = low * 2 ** (np.concatenate([np.linspace(*each, 3200) for each in steps]) / 12)
        phase = 2 * np.pi * np.cumsum(hertz) / 16000
        return sum(np.sin(k * phase) / k for k in range(1, 6)) / 4, 16000

    corpus = Reader().corpus({"man": spoken(90), "child": spoken(260)})
    utterances = tuple(each._replace(speaker=each.id) for each in corpus.utterances)
    draft = dict.fromkeys(("man", "child"), sounds("a i a i a i a i", 0.2))
    found = ToneMarker(2).annotate(type(corpus)(utterances, "test"), Annotations({"ipa": draft}))
    for rows in found.tiers["tones"].values():
        assert " ".join(row.label for row in rows) == "T1 T2 T1 T2 T2T1 T1 T2 T1"
    assert len(found.tiers["tones"]) == 2
