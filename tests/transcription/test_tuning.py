import numpy as np
import pytest
import torch
from beerlike.encoders.changes import LearntChanges, apply_changes

import beerlike
from beerlike.corpus.load import load_corpus
from beerlike.corpus.synthetic import synthesise
from beerlike.encoders.networks import NetworkShape, Student
from tests.tiny_encoders import tiny_pretrained, tiny_recogniser


def test_changes_added_to_the_weights_act_as_they_did_while_learnt():
    torch.manual_seed(0)
    learning, merged = (Student(NetworkShape(width=16, blocks=8)) for _ in range(2))
    merged.load_state_dict(learning.state_dict())
    learnt, energies = LearntChanges(learning, gain=3), torch.randn(1, 20, 64)
    before = merged(energies)
    torch.testing.assert_close(learning(energies), before)
    for up in learnt.ups:
        torch.nn.init.normal_(up, std=0.02)
    apply_changes(merged, learnt.changes())
    torch.testing.assert_close(merged(energies), learning(energies), atol=5e-3, rtol=0)
    assert (merged(energies) - before).abs().max() > 0.1
    assert not any(name.startswith("layers.1.") for name in learnt.changes())


@pytest.mark.parametrize("tiny", [tiny_recogniser, tiny_pretrained])
def test_a_tuned_encoder_is_stored_as_its_changes_and_hears_alike(tiny, tmp_path):
    speech = synthesise(12)
    *given, _ = speech.audio
    folder, encoder = speech.write(tmp_path / "in"), tiny(tmp_path / "encoder")
    said = {name: " ".join(word.label for word in speech.words[name]) for name in given}
    (folder / "text").write_text("".join(f"{name} {text}\n" for name, text in said.items()))
    config = {"effort": 0.02, "rounds": 1, "tuning": True}
    result = beerlike.transcribe(folder, tmp_path / "out", encoder=encoder, config=config)
    model = beerlike.load_model(tmp_path / "out")
    corpus = load_corpus(folder)
    plain, tuned = (
        each.encode(corpus, ["middle"]).outputs["middle"](0)
        for each in (model.encoder, model.tuned_encoder)
    )
    assert np.abs(plain - tuned).max() > 1e-3
    trained, loaded = (
        next(each.posteriorgrams(each.prepare(corpus))) for each in (result.model, model)
    )
    np.testing.assert_allclose(loaded, trained, atol=1e-5)
