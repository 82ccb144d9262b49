"""The default, the presets and the papers' models, as they ship."""

import numpy as np
import pytest
from scipy.signal import resample_poly

import beerlike
from beerlike.corpus.load import load_corpus
from beerlike.corpus.records import Corpus
from beerlike.corpus.synthetic import synthesise
from beerlike.encoders.encoder import SHIPPED
from beerlike.encoders.finding import find_trained
from beerlike.formats.table import read_table
from beerlike.units.presets import discovery_request, resolve_settings
from beerlike.units.subspaces import fitted, load_subspace, subspace_folder


def megabytes(pattern):
    return sum(path.stat().st_size for path in SHIPPED.glob(pattern)) / 1e6


def test_the_shipped_models_keep_to_their_size():
    assert 0 < megabytes("mfcc-*/*") < 10
    assert 0 < megabytes("multilingual-*/*") < 12
    assert megabytes("*/*") < 72


@pytest.mark.parametrize(
    "choice", [{}, {"preset": "fast"}, {"model": "shmm"}, {"model": "hshmm"}], ids=str
)
def test_each_finds_phones_and_names_them(speech, tmp_path, choice):
    beerlike.discover(speech, tmp_path, epochs=2, **choice)
    scores = beerlike.score(speech / "phones.ctm", tmp_path)
    assert scores["speech_nmi"] > 50
    assert scores["boundary_f"] > 65
    hints = {row["unit"]: row["ipa"] for row in read_table(tmp_path / "units.tsv")}
    assert hints.pop("sil") == ""
    assert all(hints.values())
    mapped = {
        row["name"] for row in read_table(tmp_path / "embeddings.tsv") if row["kind"] == "unit"
    }
    assert mapped >= hints.keys()


@pytest.mark.parametrize("model", ["shmm", "hshmm"])
def test_a_new_run_takes_the_new_subspace_and_can_ask_for_the_first(model):
    request = discovery_request(None, {"model": model})
    assert subspace_folder(resolve_settings(request)).name == f"multilingual-{model}"
    request = discovery_request({"subspace": {"shipped": "mfcc"}}, {"model": model})
    assert subspace_folder(resolve_settings(request)).name == f"mfcc-{model}"


def test_a_presets_way_of_training_can_be_lent_to_a_papers_model():
    lent = resolve_settings(discovery_request(None, {"preset": "default", "model": "hshmm"}))
    assert (lent.model, lent.guide, lent.subspace.shipped) == ("hshmm", None, "multilingual")
    assert lent.adaptation.epochs
    assert not resolve_settings(discovery_request(None, {"model": "hshmm"})).adaptation.epochs
    assert resolve_settings(discovery_request(None, {"model": "hmm"})).guide is None
    best = resolve_settings(discovery_request(None, {"preset": "best"}))
    assert resolve_settings(discovery_request(best.model_dump(mode="json"), {})) == best


@pytest.mark.parametrize("model", ["hmm", "shmm"])
def test_adaptation_raises_the_bound_for_known_and_new_speakers(model):
    def corpus(seed):
        spoken = synthesise(60, seed=seed)
        loaded = load_corpus(spoken.audio)
        named = (
            each._replace(speaker=f"{seed}{spoken.speakers[each.id]}") for each in loaded.utterances
        )
        return Corpus(tuple(named), "test")

    config = {"inventory": {"truncation": 20}, "adaptation": {"fmllr": {"block": 13}}}
    plain = beerlike.discover(corpus(0), model=model, config=config, epochs=5)
    config["adaptation"]["epochs"] = [2, 3, 4]
    adapted = beerlike.discover(corpus(0), model=model, config=config, epochs=5)
    assert adapted.epochs[-1]["elbo"] > plain.epochs[-1]["elbo"] + 0.1

    recogniser, new = adapted.model, corpus(1)
    features = recogniser.extract(new)
    transforms = recogniser.speakers.meet(recogniser.loop, features, new.fingerprint())
    assert transforms.unadapted(features) == []
    after = recogniser.loop.accumulate(transforms.apply(features)).log_partition
    after += recogniser.loop.acoustic_scale * transforms.log_jacobian(features)
    assert after > recogniser.loop.accumulate(features).log_partition


def test_narrow_band_audio_gets_a_warning(caplog):
    waveform, _ = next(iter(synthesise(3).audio.values()))
    result = beerlike.discover((resample_poly(waveform, 1, 2), 8000), model="shmm", epochs=1)
    assert "narrow-band" in caplog.text
    assert np.isfinite(result.epochs[0]["elbo"])


def test_the_same_sound_gets_the_same_units_from_a_speaker_with_too_little_speech(shared):
    result = beerlike.discover(shared / "awkward" / "audio" / "same", seed=1)
    assert len(result.units) == 14
    assert len({tuple(segment[:3] for segment in row) for row in result.units.values()}) == 1


@pytest.mark.parametrize("name", ["shipped", "pretrained"])
def test_each_encoder_has_a_subspace_that_was_trained_on_it(name):
    asked = discovery_request(None, {"model": "shmm", "encoder": {"name": name}})
    settings = fitted(resolve_settings(asked), load_corpus(synthesise(1).audio), asked)
    learnt = load_subspace(subspace_folder(settings)).front_end.learnt
    assert learnt.encoder.fingerprint == find_trained(name).fingerprint


def test_a_subspace_of_an_earlier_encoder_still_goes_with_its_word():
    own = {"model": "shmm", "subspace": {"path": str(SHIPPED / "student-shmm")}}
    asked = discovery_request(None, own | {"encoder": {"name": "shipped"}})
    settings = fitted(resolve_settings(asked), load_corpus(synthesise(1).audio), asked)
    assert settings.encoder.name == "shipped:student"
