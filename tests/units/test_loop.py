from dataclasses import replace

import numpy as np

import beerlike
from beerlike.corpus.load import load_corpus
from beerlike.units.loop import EXACT, Precision
from tests.sounds import RATE, utterance


def test_a_model_keeps_its_precision_and_an_exact_one_stores_none(tmp_path):
    sound = utterance(), RATE
    config = {"inventory": {"truncation": 6}, "loop": {"acoustic_scale": 0.05}}
    exact = replace(
        beerlike.discover(sound, model="hmm", epochs=1, config=config).model, precision=EXACT
    )
    assert "precision" not in exact.stored().description

    replace(exact, precision=Precision(tolerance=0.5)).save(tmp_path)
    features = exact.prepare(load_corpus(sound))
    (right,), (rough,) = (
        model.segment(features).values() for model in (exact, beerlike.load_model(tmp_path))
    )
    assert [row[:3] for row in rough] == [row[:3] for row in right]
    assert (
        0
        < np.abs([a.confidence - b.confidence for a, b in zip(rough, right, strict=True)]).max()
        < 0.5
    )
