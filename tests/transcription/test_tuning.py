from pathlib import Path

import numpy as np
import pytest
import torch

import beerlike
from beerlike.corpus.load import load_corpus
from beerlike.corpus.synthetic import synthesise
from beerlike.encoders.encoder import Encoder
from beerlike.encoders.finding import EncoderSettings, ready_encoder
from beerlike.encoders.networks import NetworkShape, Student, StudentShape
from beerlike.scoring.text import text_errors
from beerlike.transcription import tuning
from beerlike.transcription.clips import Clip, Clips
from beerlike.transcription.letter_network import Frames
from beerlike.transcription.transcriber import letter_features
from beerlike.transcription.tuning import PretrainedTuner, StudentTuner, _played_again, with_sound
from tests.tiny_encoders import noise, tiny_pretrained

QUICK = {"effort": 0.01, "rounds": 1}


def partly_transcribed(folder):
    speech = synthesise(12)
    said = {name: " ".join(word.label for word in words) for name, words in speech.words.items()}
    lines = [f"{name} {text}\n" for name, text in said.items()]
    (speech.write(folder) / "text").write_text("".join(lines[:-1]))
    return folder


def test_changes_added_to_the_weights_act_as_they_did_while_learnt():
    torch.manual_seed(0)
    shape = StudentShape(width=16, blocks=3, slow=NetworkShape(width=8, blocks=1))
    student, energies = Student(shape), torch.randn(1, 20, 64)
    tuner = StudentTuner(student)
    torch.testing.assert_close(tuner.network(energies), student(energies))
    for up in tuner.ups:
        torch.nn.init.normal_(up, std=0.02)
    merged = Encoder(student).changed(tuner.changes()).trunk
    torch.testing.assert_close(merged(energies), tuner.network(energies), atol=5e-3, rtol=0)
    assert (merged(energies) - student(energies)).abs().max() > 0.1


@pytest.mark.parametrize("kind", ["whisper", "wav2vec2-bert"])
def test_a_pretrained_model_hears_while_it_is_tuned_as_it_does_afterwards(
    tmp_path, monkeypatch, kind
):
    monkeypatch.setattr(tuning, "_played_again", lambda samples, _: samples)
    monkeypatch.setattr(tuning, "padded", lambda steps: steps)
    corpus = load_corpus({"one": (noise(2) / 9, 16000)})
    encoder = ready_encoder(EncoderSettings(name=str(tiny_pretrained(tmp_path, kind))), [corpus])
    tuner, clip = PretrainedTuner(encoder.trunk), Clip("one", 0, 200)
    for up in tuner.ups:
        torch.nn.init.normal_(up, std=0.2)
    tuned = Clips(letter_features(encoder.changed(tuner.changes()), corpus)).read(clip)["middle"]
    rows = with_sound(Clips(letter_features(encoder, corpus)), corpus).read(clip)
    heard = tuner(Frames.of(rows), [rows], [len(tuned)], None).middle.detach().numpy()
    assert np.std(heard - tuned) < 0.2 * np.std(rows["middle"] - tuned)


def test_sound_that_is_played_faster_is_shorter_and_higher():
    tone = torch.sin(torch.arange(32_000) * 2 * torch.pi * 1000 / 16_000).view(100, 320)
    lengths = set()
    for seed in range(6):
        played = _played_again(tone, torch.Generator().manual_seed(seed))
        hertz = torch.fft.rfft(played.flatten()).abs().argmax() * 16_000 / played.numel()
        assert hertz == pytest.approx(1000 * 100 / len(played), abs=1)
        lengths.add(len(played))
    assert 88 < min(lengths) < 100 < max(lengths) < 113


@pytest.mark.parametrize("preset", ["default", "best"])
def test_a_tuned_encoder_is_stored_as_its_changes_and_hears_alike(tmp_path, preset):
    source, out = partly_transcribed(tmp_path / "in"), tmp_path / "out"
    encoder = "shipped" if preset == "default" else tiny_pretrained(tmp_path / "whisper")
    result = beerlike.transcribe(source, out, encoder=encoder, preset=preset, config=QUICK)
    assert beerlike.transcribe(source, out).config["preset"] == preset
    model, corpus = beerlike.load_model(out), load_corpus(source)
    plain, tuned = (
        each.encode(corpus, ["middle"]).outputs["middle"](0)
        for each in (model.encoder, model.tuned_encoder)
    )
    assert np.abs(plain - tuned).max() > 1e-3
    trained, loaded = (
        next(each.posteriorgrams(each.prepare(corpus))) for each in (result.model, model)
    )
    np.testing.assert_allclose(loaded, trained, atol=1e-5)


def test_a_stored_transcriber_keeps_its_changes_words_and_trials():
    """A very small one, with its drafts of `synthesise(4)`."""
    stored = Path(__file__).parents[1] / "stored" / "tuned-drafts"
    result = beerlike.decode(stored, synthesise(4).audio)
    assert result.model.changes and result.model.search.words and result.model.schooling.trials
    drafts = " ".join(row["text"] for row in result.tables["phrases"])
    assert drafts and text_errors([((stored / "drafts.txt").read_text("utf-8"), drafts)]).cer < 10
