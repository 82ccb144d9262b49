from pathlib import Path

import numpy as np
import torch

import beerlike
from beerlike.corpus.load import load_corpus
from beerlike.corpus.synthetic import synthesise
from beerlike.encoders.encoder import Encoder
from beerlike.encoders.networks import NetworkShape, Student
from beerlike.scoring.text import text_errors
from beerlike.transcription.tuning import Tuner, changed_encoder

QUICK = {"effort": 0.01, "rounds": 1}


def partly_transcribed(folder):
    speech = synthesise(12)
    said = {name: " ".join(word.label for word in words) for name, words in speech.words.items()}
    lines = [f"{name} {text}\n" for name, text in said.items()]
    (speech.write(folder) / "text").write_text("".join(lines[:-1]))
    return folder


def test_changes_added_to_the_weights_act_as_they_did_while_learnt():
    torch.manual_seed(0)
    student, energies = Student(NetworkShape(width=16, blocks=3)), torch.randn(1, 20, 64)
    tuner = Tuner(student)
    torch.testing.assert_close(tuner.student(energies), student(energies))
    for up in tuner.ups:
        torch.nn.init.normal_(up, std=0.02)
    merged = changed_encoder(Encoder(student), tuner.changes()).trunk
    torch.testing.assert_close(merged(energies), tuner.student(energies), atol=5e-3, rtol=0)
    assert (merged(energies) - student(energies)).abs().max() > 0.1


def test_the_tuned_student_is_stored_as_its_changes_and_hears_alike(tmp_path):
    source, out = partly_transcribed(tmp_path / "in"), tmp_path / "out"
    result = beerlike.transcribe(source, out, encoder="shipped", config=QUICK)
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
