"""An encoder's named outputs, and the order in which they are made."""

from pathlib import Path

import numpy as np
import pytest
import soundfile

import beerlike
from beerlike.corpus import signal
from beerlike.corpus.load import load_corpus
from beerlike.corpus.records import Recording
from beerlike.corpus.synthetic import synthesise
from beerlike.encoders.encoder import SHIPPED, Encoder
from beerlike.encoders.finding import find_trained
from beerlike.encoders.networks import ENERGIES
from beerlike.encoders.pretrained import Pretrained, Weights
from beerlike.features.extract import extract_features
from beerlike.storage.model_files import MODEL, read_model
from tests.tiny_encoders import noise, tiny_pretrained


@pytest.fixture(scope="module")
def speech(tmp_path_factory):
    """A corpus, and both layers of a tiny Whisper."""
    folder = tmp_path_factory.mktemp("top")
    corpus = load_corpus(synthesise(30).write(folder / "in"))
    name = str(tiny_pretrained(folder / "model"))
    pairs = [(corpus, extract_features(corpus, ENERGIES))]
    middle = Pretrained.fit(Weights.find(name), None, pairs, 1)
    return corpus, middle, Pretrained.fit(Weights.find(name), 2, pairs, 1, dim=20)


def test_one_pass_gives_what_two_would_and_caches_each_layer(speech, monkeypatch):
    corpus, middle, top = speech
    encoder = Encoder(middle).with_top(top.stored())
    sound = np.sin(np.arange(6400, dtype=np.float32) ** 1.3)
    both = encoder.trunk.frames(sound, ["middle", "top"])
    for name, alone in ("middle", middle), ("top", top):
        np.testing.assert_array_equal(both[name], alone.frames(sound, ["middle"])["middle"])
    first = encoder.encode(corpus, ["middle", "top"])
    monkeypatch.setattr(Pretrained, "frames", None)
    for name in "middle", "top":
        again = encoder.encode(corpus, [name])
        np.testing.assert_array_equal(again.outputs[name](0), first.outputs[name](0))


def test_some_speech_can_be_encoded_first_and_the_order_changes_nothing(
    speech, tmp_path, monkeypatch
):
    corpus, encoder = speech[0], find_trained("shipped")
    monkeypatch.setenv("BEERLIKE_CACHE", str(tmp_path / "in order"))
    whole = encoder.encode(corpus, ["phones"])
    monkeypatch.setenv("BEERLIKE_CACHE", str(tmp_path / "last first"))
    lazy = encoder.encode(corpus, ["phones"], lazily=True)
    lazy.fetch([corpus.utterances[-1].id])
    assert len(list(tmp_path.glob("last first/*/encoded/*/*"))) == 1
    assert len(list(tmp_path.glob("in order/*/encoded/*/*"))) > 1
    backwards = lazy[::-1]
    for place in range(len(whole)):
        np.testing.assert_array_equal(
            backwards.outputs["phones"](place), whole.outputs["phones"](len(whole) - 1 - place)
        )


def test_a_transcriber_keeps_its_top_layer(speech, tmp_path, monkeypatch):
    (corpus, middle, top), with_top = speech, Encoder.with_top
    monkeypatch.setattr(
        Encoder, "with_top", lambda self, stored=None: with_top(self, stored or top.stored())
    )
    with open(f"{corpus.origin}/text", "w") as text:
        print(corpus.utterances[0].id, "pata kimu sola", file=text)
    options = {"encoder": middle.weights.name, "config": {"effort": 0.02, "rounds": 1}}
    first = beerlike.transcribe(corpus.origin, tmp_path, **options)
    assert first.model.network.top.in_features == 20
    again = beerlike.decode(tmp_path, corpus.origin).tables["phrases"]
    drafts = [row for row in first.tables["phrases"] if row["origin"] == "draft"]
    assert again[-len(drafts) :] == drafts != []


def test_the_top_that_ships_is_of_the_same_whisper():
    top = read_model(SHIPPED / "whisper-small-top", MODEL)
    first = find_trained("shipped:whisper-small")
    assert first.with_top().stored_top().description == top.description
    for name in "shipped", "pretrained":
        assert list(find_trained(name).with_top().layers) == ["middle"]


def test_each_file_is_decoded_once_and_heard_the_same(speech, tmp_path, monkeypatch):
    (corpus, middle, _), opened, open_audio = speech, [], signal.open_audio
    expected = Encoder(middle).encode(corpus, ["middle"]).outputs["middle"]
    monkeypatch.setenv("BEERLIKE_CACHE", str(tmp_path / "cold"))
    monkeypatch.setattr(signal, "open_audio", lambda *args: opened.append(1) or open_audio(*args))
    with signal.keeping_sound():
        found = Encoder(middle).encode(corpus, ["middle"], lazily=True)
    for place in range(len(found)):
        np.testing.assert_array_equal(found.outputs["middle"](place), expected(place))
    assert len(opened) == len(corpus.by_recording()) > 1


def test_a_new_project_decodes_each_file_once(speech, tmp_path, monkeypatch):
    (corpus, middle, _), spans, open_audio = speech, [], signal.open_audio
    Path(corpus.origin, "text").write_text(f"{corpus.utterances[0].id} pata kimu sola")
    monkeypatch.setenv("BEERLIKE_CACHE", str(tmp_path / "cold"))
    monkeypatch.setattr(
        signal, "open_audio", lambda *args: spans.append(args[2]) or open_audio(*args)
    )
    options = {"encoder": middle.weights.name, "config": {"effort": 0.01, "rounds": 1}}
    beerlike.transcribe(corpus.origin, tmp_path / "out", **options)
    assert spans.count(signal.WHOLE) == len(corpus.by_recording())


def test_a_file_that_changes_during_a_job_is_decoded_again(tmp_path):
    recording = Recording("one", tmp_path / "one.wav")
    with signal.keeping_sound():
        for seconds in 1, 2:
            soundfile.write(recording.source, noise(seconds) / 9, signal.RATE)
            assert len(signal.read_signal(recording)) == seconds * signal.RATE
