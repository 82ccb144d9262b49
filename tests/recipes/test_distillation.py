import numpy as np
import pytest
import torch

from beerlike.corpus.phone_set import PHONES
from beerlike.corpus.synthetic import synthesise
from beerlike.encoders.encoder import shipped_encoder
from beerlike.encoders.networks import DIM, PAUSE_STATE, STATES
from beerlike.encoders.pretrained import Weights
from beerlike.formats.ctm import read_ctm
from beerlike.storage.checkpoints import NO_CHECKPOINTS, Checkpoints
from recipes.encoder import distillation
from recipes.encoder.distillation import DistillationSettings, train_networks
from recipes.encoder.examples import UNLABELLED, SourceSpeech, draw_examples
from recipes.encoder.muon import orthogonalised
from recipes.encoder.teaching import Layers, TaughtSources
from tests.tiny_encoders import tiny_pretrained

SMALL = {"width": 128, "blocks": 0}


def ramp(frames=4000):
    """Speech in which every column tells the time."""
    times = torch.arange(frames)
    encoded = (2 * times[: frames // 2, None] + 0.5).expand(-1, DIM)
    labels = times // 25, times[:, None].expand(-1, 2), times[:, None].float()
    return SourceSpeech(torch.zeros(frames, 64), encoded, *labels)


def test_examples_keep_frames_and_labels_in_step_at_any_tempo():
    batch = draw_examples([ramp(100_000)] * 32, torch.Generator().manual_seed(0))
    times = batch.tokens[..., 0].float()
    assert (times.unflatten(1, (-1, 2)).mean(2) - batch.encoded[..., 0]).abs().max() <= 0.51
    assert (batch.states == batch.tokens[..., 0] // 25).all()
    assert (batch.features[..., 0] == times).all()
    speeds = (times[:, -1] - times[:, 0]) / times.shape[1]
    assert speeds.min() < 0.6 < 1.25 < speeds.max()
    assert batch.energies.isfinite().all()


def test_muons_step_keeps_the_singular_vectors_and_evens_their_values():
    matrix = torch.randn(12, 30, generator=torch.Generator().manual_seed(0)) * torch.rand(12, 1)
    left, _, right = torch.linalg.svd(matrix, full_matrices=False)
    inner = left.T @ orthogonalised(matrix) @ right.T
    assert (inner - inner.diag().diag()).abs().max() < 1e-3
    assert 0.6 < inner.diag().min() < inner.diag().max() < 1.25


def test_only_a_language_that_lacks_a_contrast_may_be_heard_either_way():
    counts = torch.zeros(2, len(PHONES) + 1)
    e, open_e, o, open_o = map(PHONES.index, "eɛoɔ")
    counts[:, [e, open_e, o, open_o]] = torch.tensor([[90.0, 60, 90, 1], [90, 0, 50, 90]])
    twins = distillation._twins(counts)
    moved = [(own != torch.arange(len(own))).nonzero().flatten() // STATES for own in twins]
    assert [set(each.tolist()) for each in moved] == [{o, open_o}, {e, open_e}]
    assert twins[0, STATES * o + 1] == STATES * open_o + 1


def test_a_student_with_new_slow_blocks_starts_as_the_one_that_it_grew_from():
    first = shipped_encoder("student")
    shape = first.trunk.shape.dump() | {"slow": {"width": 8, "blocks": 1}}
    settings = DistillationSettings(start="student", student=shape, phones=first.network.shape)
    grown, energies = distillation.Networks(settings, DIM).student, torch.randn(1, 42, 64)
    torch.testing.assert_close(grown(energies), first.trunk(energies))


def test_training_that_is_stopped_ends_with_the_same_weights(tmp_path, monkeypatch):
    monkeypatch.setattr(distillation, "STEPS_BETWEEN_CHECKPOINTS", 2)
    monkeypatch.setattr(distillation, "LDA_BATCHES", 1)
    settings = DistillationSettings(student=SMALL, phones=SMALL, dropout=0.1, steps=4, examples=2)

    def train(checkpoints):
        voices = torch.zeros(1, DIM)
        return train_networks([ramp()], voices, settings, seed=0, checkpoints=checkpoints)[0]

    def stop(*arguments):
        keep(*arguments)
        raise KeyboardInterrupt

    keep = Checkpoints.keep
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Checkpoints, "keep", stop)
        train(Checkpoints(tmp_path))
    resumed, whole = train(Checkpoints(tmp_path)), train(NO_CHECKPOINTS)
    torch.testing.assert_close(resumed.state_dict(), whole.state_dict())


def test_a_recogniser_learns_the_phones_of_its_sources(tmp_path, monkeypatch):
    monkeypatch.setattr(distillation, "LDA_BATCHES", 1)
    monkeypatch.setattr(distillation, "WARM_UP_STEPS", 1)
    folder = synthesise(40).write(tmp_path / "language")
    weights = Weights.find(str(tiny_pretrained(tmp_path / "teacher")))
    lesson = TaughtSources.prepare([folder], weights, Layers(), 0, NO_CHECKPOINTS)
    [speech] = lesson.languages
    said = {row.label for rows in read_ctm(folder / "phones.ctm").values() for row in rows}
    states = speech.states[(speech.states != UNLABELLED) & (speech.states != PAUSE_STATE)]
    assert {PHONES[state // STATES] for state in states.tolist()} == {
        each.replace("g", "ɡ") for each in said - {"sil"}
    }
    settings = DistillationSettings(
        student=SMALL, phones=SMALL, steps=40, examples=4, learning_rate=0.01
    )
    guide = lesson.teach(settings.model_copy(update={"student": None}), 0, NO_CHECKPOINTS).network
    recogniser = lesson.teach(settings, 0, NO_CHECKPOINTS, guide)
    energies = speech.energies[None].float()
    heard = recogniser.network(recogniser.trunk(energies), energies).states[0].argmax(1)
    speaking = (speech.states != UNLABELLED) & (speech.states != PAUSE_STATE)
    assert np.mean((heard // STATES == speech.states // STATES)[speaking].numpy()) > 0.5
