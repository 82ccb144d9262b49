from dataclasses import replace

import numpy as np
import pytest

import beerlike
from beerlike.corpus.load import load_corpus
from beerlike.corpus.synthetic import synthesise
from beerlike.encoders.networks import DIM, ENERGIES
from beerlike.encoders.phones import find_trained
from beerlike.encoders.pretrained import PretrainedEncoder, Weights
from beerlike.encoders.top_layer import TwoLayers, shipped_top
from beerlike.encoders.transformer import Transformer
from beerlike.encoders.window_encoder import Encoded
from beerlike.features.extract import extract_features
from beerlike.transcription import job as transcribe
from tests.tiny_encoders import tiny_pretrained

pytest.importorskip("transformers")


@pytest.fixture(scope="module")
def speech(tmp_path_factory):
    """A corpus with its energies, and both layers of a tiny Whisper."""
    folder = tmp_path_factory.mktemp("top")
    corpus, model = (
        load_corpus(synthesise(8).write(folder / "in")),
        tiny_pretrained(folder / "model"),
    )
    pair = corpus, extract_features(corpus, ENERGIES)
    middle = PretrainedEncoder.fit(Weights.find(str(model)), [pair], 1)
    return pair, middle, PretrainedEncoder.fit(Weights.find(str(model), 2), [pair], 1, dim=20)


def test_one_pass_gives_what_two_would_and_caches_each_layer(speech, monkeypatch):
    pair, middle, top = speech
    both, sound = TwoLayers.of(middle, top), np.sin(np.arange(6400, dtype=np.float32) ** 1.3)
    np.testing.assert_array_equal(both(sound), np.hstack([middle(sound), top(sound)]))
    frames = Encoded(both, *pair)[0]
    monkeypatch.setattr(Transformer, "at_layers", None)
    np.testing.assert_array_equal(Encoded(both, *pair)[0], frames)
    np.testing.assert_array_equal(Encoded(middle, *pair)[0], frames[:, :DIM])


def test_a_transcriber_keeps_its_top_layer(speech, tmp_path, monkeypatch):
    (corpus, _), middle, top = speech
    monkeypatch.setattr(transcribe, "shipped_top", lambda phones: top)
    with open(f"{corpus.origin}/text", "w") as text:
        print(corpus.utterances[0].id, "pata kimu sola", file=text)
    options = {"encoder": middle.weights.name, "config": {"effort": 0.02, "rounds": 1}}
    first = beerlike.transcribe(corpus.origin, tmp_path, **options)
    assert first.model.network.top.in_features == 20
    again = beerlike.decode(tmp_path, corpus.origin).tables["phrases"]
    drafts = [row for row in first.tables["phrases"] if row["origin"] == "draft"]
    assert again[-len(drafts) :] == drafts != []


def test_the_top_that_ships_is_of_the_same_whisper():
    phones = find_trained("pretrained")
    assert shipped_top(phones).weights == replace(phones.encoder.weights, layer=12)
    assert shipped_top(find_trained("shipped")) is None
