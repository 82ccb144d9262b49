import json

import numpy as np
import pytest
import torch

from beerlike.corpus.load import Reader
from beerlike.encoders import hub
from beerlike.encoders.encoder import Encoder
from beerlike.encoders.finding import EncoderSettings, find_trained, ready_encoder
from beerlike.encoders.networks import DIM, ENERGIES, NetworkShape, Student, StudentShape
from beerlike.encoders.pretrained import Layer, Pretrained, Weights
from beerlike.encoders.reduction import Reduction
from beerlike.encoders.rounding import rounded
from beerlike.encoders.windows import CONTEXT, WINDOW, Excerpt, plan_windows
from beerlike.errors import BeerlikeError
from beerlike.features.extract import extract_features
from beerlike.features.feature_set import FeatureSet, Piece
from tests.tiny_encoders import noise, tiny_pretrained, tiny_recogniser


def encoder_at(folder, *corpora):
    return ready_encoder(EncoderSettings(name=str(folder)), corpora)


def corpus_of(**waveforms):
    return Reader().corpus({name: (samples, 16000) for name, samples in waveforms.items()})


@pytest.fixture(scope="module")
def whisper(tmp_path_factory):
    return tiny_pretrained(tmp_path_factory.mktemp("whisper"))


@pytest.mark.parametrize("kind", ["whisper", "wav2vec2", "hubert", "wav2vec2-bert"])
def test_a_click_shows_in_its_own_frame_whether_packed_or_split(tmp_path, kind):
    clicks = {"short": (1.3, 0.61), "next": (2.1, 1.51), "long": (40, 27.33)}
    waveforms = {}
    for name, (seconds, time) in clicks.items():
        waveforms[name] = 0.02 * np.sin(np.arange(int(16000 * seconds)) * np.pi / 16)
        waveforms[name][int(16000 * time)] = 1
    corpus = corpus_of(**waveforms)
    energies = extract_features(corpus, ENERGIES, cut=False)
    # Positions would hide the click in a model of random weights.
    folder = tiny_pretrained(tmp_path, kind)
    weights = Weights.find(str(folder))
    if kind == "whisper":
        weights.load(None).network.positions.zero_()
    as_they_are = Reduction(np.eye(32, DIM, dtype="f"), np.zeros((WINDOW, DIM), "f"))
    encoder = Encoder(Pretrained(weights, {"middle": Layer(None, as_they_are)}))
    encoded = encoder.encode(corpus, ["middle"], energies)
    for place, piece in enumerate(energies.pieces):
        frames = encoded.outputs["middle"](place)
        seconds, time = clicks[piece.utterance]
        assert len(frames) == round(seconds * 50)
        near = frames[round(time * 50) - 15 : round(time * 50) + 15]
        oddness = np.square(near - np.median(near, axis=0)).sum(axis=1)
        centre = round(time * 50) - 15 + 0.5 + np.average(np.arange(30), weights=oddness**2)
        assert centre / 50 == pytest.approx(time, abs=0.015)


def test_whispers_cut_layers_agree_with_its_own_forward_pass(whisper, monkeypatch):
    import transformers

    monkeypatch.setenv("BEERLIKE_FLOAT32", "1")
    samples = 0.1 * noise(30)
    # Our frames are centred half a frame later than Whisper's own.
    later = np.append(samples[160:], np.zeros(160, "f"))
    mel = transformers.WhisperFeatureExtractor()(later, sampling_rate=16000, return_tensors="pt")
    model = transformers.AutoModel.from_pretrained(whisper).encoder
    with torch.no_grad():
        theirs = model(mel.input_features, output_hidden_states=True).hidden_states[1][0]
    ours = Weights.find(str(whisper)).load(1)(samples)[0]
    expected = torch.nn.functional.layer_norm(theirs, (32,)).numpy()
    np.testing.assert_allclose(ours[3:-3], expected[3:-3], atol=2e-3)


def test_windows_keep_each_frame_of_speech_once_and_give_splits_context():
    rng = np.random.default_rng(0)
    lengths = [*rng.integers(1, 900, 30), 5001]
    energies = FeatureSet.from_arrays({str(at): rng.random((n, 2)) for at, n in enumerate(lengths)})
    windows = plan_windows(energies)
    assert max(sum(len(each.heard) for each in window) for window in windows) <= WINDOW
    assert len(windows) < len(lengths) * 0.7
    stretches = [each for window in windows for each in window]
    for place, frames in enumerate(lengths):
        kept = [at for each in stretches if each.piece == place for at in each.kept]
        assert kept == list(range((frames + 1) // 2))
    for each in stretches[-3:]:
        assert each.kept.start - each.heard.start == CONTEXT


def test_a_reduction_removes_what_only_tells_the_place_in_a_window():
    rng = np.random.default_rng(0)
    position, sound = (
        np.linspace(-20, 20, 100)[:, None] * np.eye(4)[0],
        np.array([0.1, 3, 0.1, 0.1]),
    )
    window = [Excerpt(0, range(100), range(100), "")]
    sample = [(window, position + sound * rng.standard_normal((100, 4))) for _ in range(400)]
    reduction = Reduction.fit(sample)
    assert np.abs(reduction.axes[:, 0]).argmax() == 1
    assert (
        np.abs(reduction(position.astype("f"))).max()
        < 0.05 * np.abs(position @ reduction.axes).max()
    )


def test_cached_frames_are_the_same_and_need_no_weights(whisper, monkeypatch):
    def corpus():
        return corpus_of(a=noise(2, 1), b=noise(3, 2))

    encoder = encoder_at(whisper, corpus())
    first = encoder.hear(corpus())
    again = Encoder.from_stored(encoder.stored())
    monkeypatch.setattr(Weights, "load", None)
    np.testing.assert_array_equal(again.hear(corpus()).frames[1], first.frames[1])


def test_other_weights_under_the_same_name_are_refused(tmp_path):
    folder = tiny_pretrained(tmp_path)
    stored = encoder_at(folder, corpus_of(a=noise(2))).stored()
    assert stored.description["pretrained"]["weights"] == hub.weights_hash(folder)
    tiny_pretrained(tmp_path, seed=1)
    with pytest.raises(BeerlikeError, match="is not the encoder that this model was made with"):
        Encoder.from_stored(stored).hear(corpus_of(a=noise(2, 5)))


def test_neither_pickles_nor_remote_code_are_loaded(tmp_path):
    folder = tiny_pretrained(tmp_path / "model")
    config = json.loads((folder / "config.json").read_text())
    config |= {"model_type": "mine", "auto_map": {"AutoConfig": "mine.Config"}}
    (folder / "config.json").write_text(json.dumps(config))
    (folder / "mine.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    with pytest.raises(BeerlikeError, match="cannot be loaded"):
        Weights.find(str(folder)).load(None)
    assert not (tmp_path / "ran").exists()
    (folder / "model.safetensors").rename(folder / "pytorch_model.bin")
    with pytest.raises(BeerlikeError, match="pickles"):
        Weights.find(str(folder))


def test_a_sharded_model_is_the_same_model(tmp_path, whisper):
    import transformers

    for whole in whisper, tiny_pretrained(tmp_path / "whole", "wav2vec2"):
        sharded = tmp_path / f"{whole.name} in shards"
        transformers.AutoModel.from_pretrained(whole).save_pretrained(
            sharded, max_shard_size="20KB"
        )
        frames = [Weights.find(str(each)).load(2)(noise(1))[0] for each in (whole, sharded)]
        np.testing.assert_allclose(*frames, atol=1e-5)
        hub.weight_files(sharded)[1].unlink()
        with pytest.raises(BeerlikeError, match="has no model-00002"):
            Weights.find(str(sharded))


@pytest.mark.parametrize("layer", [1, 2])
def test_a_layer_is_the_models_hidden_state_but_as_before_in_a_released_model(tmp_path, layer):
    import transformers

    options = {"do_stable_layer_norm": True, "feat_extract_norm": "layer"}
    model = transformers.AutoModel.from_pretrained(tiny_pretrained(tmp_path, "wav2vec2", **options))
    model.requires_grad_(False).encoder.layer_norm.weight.uniform_(0.1, 3)
    model.save_pretrained(tmp_path)
    samples = noise(1) / noise(1).std()
    given = torch.from_numpy(np.pad(samples, 40))[None]
    state = model(given, output_hidden_states=True).hidden_states[layer][0]
    reduction = Reduction(np.eye(32, dtype="f"), np.zeros((WINDOW, 32), "f"))
    stored = Pretrained(Weights.find(str(tmp_path)), {"middle": Layer(layer, reduction)}).stored()
    released = {key: stored.description[key] for key in ("name", "weights", "layer")}
    for described, raw in (stored.description, state), (released, model.encoder.layer_norm(state)):
        trunk = Pretrained.from_stored(stored._replace(description=described))
        assert trunk.stored().description == described
        found = trunk.frames(samples, ["middle"])["middle"]
        np.testing.assert_allclose(found, torch.layer_norm(raw, [32]), atol=1e-3)


def test_an_encoder_hears_the_same_after_it_is_stored(tmp_path):
    encoder = encoder_at(tiny_recogniser(tmp_path))
    again = Encoder.from_stored(encoder.stored())
    heard = [each.hear(corpus_of(a=noise(1.01))).frames[0] for each in (encoder, again)]
    assert heard[0].shape == (101, 64)
    np.testing.assert_array_equal(*heard)


def test_frames_are_found_by_their_times_in_pieces_that_were_cut_another_way():
    rows = [np.arange(first, first + 4, dtype="f")[:, None] for first in (2, 6, 20)]
    pieces = [Piece("a", "", int(each[0, 0]), 4) for each in rows]
    flags = np.array([0, 0, 0, 1], np.uint8)
    features = FeatureSet(pieces, 0.01, (), False, rows.__getitem__, lambda at: flags)
    assert features.during(pieces[1]).ravel().tolist() == [6, 7, 8, 9]
    assert features.during(Piece("a", "", 4, 4)).ravel().tolist() == [4, 5, 6, 7]
    assert features.during(Piece("a", "", 0, 3)).ravel().tolist() == [5, 5, 2]
    assert features.during(Piece("a", "", 18, 8)).ravel().tolist() == [9, 9, 20, 21, 22, 23, 9, 9]


@pytest.mark.parametrize("steps", [30, 31])
def test_a_rounded_student_hears_nearly_as_in_float32(steps):
    torch.manual_seed(0)
    student = Student(StudentShape(blocks=1, slow=NetworkShape(blocks=1)))
    torch.nn.init.normal_(student.slow.layers[-1].weight, std=0.05)
    energies = 3 * torch.randn(2, 2 * steps, 64)
    with torch.inference_mode():
        exact, quick = student(energies), rounded(student)(energies)
    assert exact.shape == (2, steps, DIM) and (exact - quick).std() < 0.03 * exact.std()
    assert torch.equal(student(energies), exact)


def test_the_first_student_hears_the_same_on_every_processor(monkeypatch, tmp_path):
    def frames():
        encoded = find_trained("shipped:student").encode(corpus_of(one=noise(1)), ["phones"])
        return encoded.outputs["phones"](0)

    usual = frames()
    monkeypatch.setenv("BEERLIKE_FLOAT32", "1")
    monkeypatch.setenv("BEERLIKE_CACHE", str(tmp_path))
    np.testing.assert_array_equal(frames(), usual)
