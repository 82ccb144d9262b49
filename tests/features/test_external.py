import numpy as np
import pytest
import torch

from beerlike import parts
from beerlike.corpus.load import load_corpus
from beerlike.errors import BeerlikeError
from beerlike.features import external
from beerlike.features.extract import extract_features
from beerlike.features.settings import FeatureSettings
from beerlike.storage import cache
from tests.sounds import RATE, features_of, room, utterance

RAW = FeatureSettings(deltas=0, normalise="none")


def spectrogram(hop, centred, frames_first=False):
    def front_end(waveform):
        window = torch.hann_window(400)
        spectrum = torch.stft(
            waveform, 400, hop, window=window, center=centred, return_complex=True
        )
        output = spectrum[:, 2:40].abs().log()
        return output[0].T if frames_first else output

    return front_end


def click_at(seconds, length=3):
    samples = room(length)
    samples[round(seconds * RATE)] = 0.9
    return load_corpus((samples, RATE))


@pytest.mark.parametrize(("hop", "centred"), [(160, True), (200, True), (320, False)])
@pytest.mark.parametrize("share", [0.1, 0.9])
def test_a_callable_has_right_times_whatever_its_framing(hop, centred, share):
    corpus = click_at((100 + share) * hop / RATE)
    features = extract_features(corpus, RAW, front_end=spectrogram(hop, centred, hop == 200))
    assert (features.frame_shift, features.dim) == (hop / RATE, 38)
    assert len(features[0]) == 3 * RATE // hop
    assert features[0].sum(axis=1).argmax() == 100


def test_chunks_join_without_a_seam_and_nothing_is_cached(monkeypatch, tmp_path):
    monkeypatch.setenv("BEERLIKE_CACHE", str(tmp_path))
    corpus = load_corpus((np.concatenate([np.zeros(1600), utterance()]), RATE))
    whole = extract_features(corpus, front_end=spectrogram(160, True))[0]
    monkeypatch.setattr(external, "CHUNK_SECONDS", 0.33)
    monkeypatch.setattr(external, "CONTEXT_SECONDS", 0.05)
    chunked = extract_features(corpus, front_end=spectrogram(160, True))[0]
    assert whole.shape == (210, 3 * 38) and np.isfinite(whole).all()
    np.testing.assert_allclose(chunked, whole, atol=0.05)
    assert list(cache.entries()) == []


def test_a_callable_without_frames_is_refused():
    with pytest.raises(BeerlikeError, match=r"must give \(frames, dimensions\)"):
        extract_features(click_at(1), front_end=lambda waveform: waveform[:, :10])


def test_torchaudio():
    torchaudio = pytest.importorskip("torchaudio")
    transform = torchaudio.transforms.MFCC(RATE, 13, melkwargs={"n_mels": 23, "hop_length": 160})
    waveform = torchaudio.functional.resample(torch.tensor(utterance())[None], RATE, 44100)
    features = extract_features(load_corpus((waveform, 44100)), front_end=transform)
    assert features[0].shape == (200, 39)
    assert np.corrcoef(features[0][:, 0], features_of(utterance())[0][:, 0])[0, 1] > 0.97
    assert extract_features(click_at(1.005), front_end=transform)[0][:, 0].argmax() == 100
    with pytest.raises(BeerlikeError, match="expects 8000 Hz"):
        extract_features(
            click_at(1), front_end=torchaudio.transforms.MelSpectrogram(8000, n_mels=9)
        )


def tiny_model(folder, family, seed=0):
    transformers = pytest.importorskip("transformers")
    config = getattr(transformers, f"{family}Config")(
        hidden_size=16,
        num_hidden_layers=3,
        num_attention_heads=2,
        intermediate_size=16,
        conv_dim=(8,) * 7,
        num_conv_pos_embeddings=4,
        num_conv_pos_embedding_groups=2,
        do_stable_layer_norm=family == "Hubert",
    )
    torch.manual_seed(seed)
    model = getattr(transformers, f"{family}Model")(config).eval()
    model.save_pretrained(folder)
    return model


@pytest.mark.parametrize(("family", "layer"), [("Wav2Vec2", 3), ("Hubert", 1)])
def test_self_supervised_features_are_the_models_own(tmp_path, family, layer):
    settings = FeatureSettings(
        kind="ssl", ssl_model=str(tmp_path), ssl_layer=layer, normalise="none"
    )
    # The second model replaces the first in its folder, which the cache must notice.
    for seed in (0, 1):
        model = tiny_model(tmp_path, family, seed)
        features = parts.extract_features(load_corpus((utterance(), RATE)), settings)
        # A window of 400 samples is centred on a span of 320 when it starts 40 samples earlier.
        samples = np.pad(utterance(), (40, 200), mode="symmetric")
        standard = torch.tensor((samples - samples.mean()) / samples.std())[None]
        with torch.no_grad():
            expected = model(standard, output_hidden_states=True).hidden_states[layer][0]
        assert features.frame_shift == 0.02
        np.testing.assert_allclose(features[0], expected, atol=1e-3)


def test_a_wrong_model_or_layer_is_named(tmp_path):
    pytest.importorskip("transformers")
    settings = FeatureSettings(kind="ssl", ssl_model=str(tmp_path), ssl_layer=4)
    with pytest.raises(BeerlikeError, match="has no config"):
        parts.extract_features(click_at(1), settings)
    tiny_model(tmp_path, "Wav2Vec2")
    with pytest.raises(BeerlikeError, match="has 3 layers"):
        parts.extract_features(click_at(1), settings)
