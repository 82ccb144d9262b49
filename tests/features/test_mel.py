import kaldi_native_fbank as kaldi
import numpy as np
import pytest
from scipy.linalg import solve_toeplitz
from scipy.ndimage import correlate1d
from scipy.signal import lfilter

from beerlike.corpus.load import load_corpus
from beerlike.errors import BeerlikeError
from beerlike.features import analysis, mel
from beerlike.features.extract import extract_features, extract_warped
from beerlike.features.loudness import measure_loudness, mirrored
from beerlike.features.settings import FeatureSettings
from beerlike.features.splice import add_deltas, splice
from tests.sounds import RATE, features_of, heard, room, utterance

RAW = {"deltas": 0, "normalise": "none"}


@pytest.mark.parametrize("length", [32000, 16079, 16080, 100_001])
@pytest.mark.parametrize(("kind", "bins"), [("mfcc", 23), ("fbank", 40)])
def test_agreement_with_kaldi(kind, bins, length):
    samples = np.tile(utterance(), 4)[:length]
    options = kaldi.MfccOptions() if kind == "mfcc" else kaldi.FbankOptions()
    options.frame_opts.dither, options.frame_opts.snip_edges = 0, False
    options.use_energy, options.mel_opts.num_bins = False, bins
    peer = (kaldi.OnlineMfcc if kind == "mfcc" else kaldi.OnlineFbank)(options)
    gain = mel.LEVEL / measure_loudness(heard((samples, RATE)), mel.HOP).level
    peer.accept_waveform(RATE, (gain * samples).tolist())
    peer.input_finished()
    expected = [peer.get_frame(index) for index in range(peer.num_frames_ready)]
    ours = features_of(samples, kind=kind, bins=bins, **RAW)[0]
    np.testing.assert_allclose(ours, expected, atol=5e-3)


@pytest.mark.parametrize("warp", [0.85, 1.0, 1.2])
def test_warped_filters_agree_with_kaldi(warp):
    options = kaldi.MelBanksOptions()
    options.num_bins = 23
    peer = kaldi.MelBanks(options, kaldi.FrameExtractionOptions(), warp).get_matrix()
    np.testing.assert_allclose(
        mel.filter_bank(23, 20, 8000, warp).T[:, :256], peer[:, :256], atol=1e-4
    )


@pytest.mark.parametrize("rate", [8000, 16000, 44100])
@pytest.mark.parametrize("seconds", [0.501, 0.505, 0.509])
def test_a_click_is_loudest_in_the_frame_whose_span_holds_it(rate, seconds):
    samples = room(1, rate)
    samples[round(seconds * rate)] = 0.9
    features = extract_features(load_corpus((samples, rate)))
    assert len(features[0]) == 100
    assert features[0][:, 0].argmax() == 50


def test_plp_is_the_cepstrum_of_an_all_pole_fit():
    energies = np.exp(features_of(utterance(), kind="fbank", **RAW)[0].astype(float))
    hertz = mel.filter_edges(23, 20, 8000)[1:-1]
    curve = (hertz**2 + 1200**2) * hertz**4 / ((hertz**2 + 400**2) ** 2 * (hertz**2 + 3100**2))
    ours = features_of(utterance(), kind="plp", **RAW)[0]
    for frame in (10, 60, 120):
        loudness = np.cbrt(energies[frame] * curve)
        loudness = np.r_[loudness[0], loudness, loudness[-1]]
        lags = np.fft.ifft(np.r_[loudness, loudness[-2:0:-1]]).real[:13]
        predictor = solve_toeplitz(lags[:12], lags[1:])
        model = (lags[0] - predictor @ lags[1:]) / np.abs(
            np.fft.fft(np.r_[1, -predictor], 4096)
        ) ** 2
        lifter = 1 + 11 * np.sin(np.pi * np.arange(13) / 22)
        np.testing.assert_allclose(
            ours[frame], np.fft.ifft(np.log(model)).real[:13] * lifter, atol=1e-4
        )


def test_deltas_and_splicing():
    matrix = np.random.default_rng(0).normal(size=(20, 3)).astype(np.float32)
    first = correlate1d(np.pad(matrix, ((4, 4), (0, 0)), "edge"), [-0.2, -0.1, 0, 0.1, 0.2], axis=0)
    second = correlate1d(first, [-0.2, -0.1, 0, 0.1, 0.2], axis=0)
    expected = np.hstack([matrix, first[4:-4], second[4:-4]])
    np.testing.assert_allclose(add_deltas(matrix, 2), expected, atol=1e-6)
    assert splice(np.array([[1, 2], [3, 4]]), 1).tolist() == [
        [1, 2, 1, 2, 3, 4],
        [1, 2, 3, 4, 3, 4],
    ]


def test_mirroring_matches_padding_the_whole():
    samples, generator = np.arange(30.0), np.random.default_rng(0)
    whole = np.pad(samples[5:20], 60, mode="symmetric")
    for _ in range(300):
        start, stop = generator.integers(-20, 20), generator.integers(6, 50)
        if start < stop:
            assert np.array_equal(
                mirrored(samples, start, stop, (5, 20)), whole[start + 55 : stop + 55]
            )


def test_a_warp_undoes_a_shorter_vocal_tract_and_sound_is_decoded_once(monkeypatch):
    poles = 0.97 * np.exp(2j * np.pi * np.array([600, 1500, 2600, 3600, 4600]) / RATE)
    voice = lfilter([1], np.poly(np.r_[poles, poles.conj()]), room(1.0))
    settings = FeatureSettings(**RAW)
    target = features_of(voice, **RAW)[0][:, 1:].mean(axis=0)
    decodings = []
    decode = analysis.decode_content
    monkeypatch.setattr(
        analysis, "decode_content", lambda *given: decodings.append(1) or decode(*given)
    )
    corpus, factors = load_corpus((voice, round(RATE / 0.9))), [0.8, 0.9, 1.0, 1.1]
    sets = extract_warped(corpus, settings, factors)
    errors = [np.linalg.norm(each[0][:, 1:].mean(axis=0) - target) for each in sets]
    assert factors[np.argmin(errors)] == 0.9
    assert np.array_equal(extract_features(corpus, settings, warps={"unknown": 0.9})[0], sets[1][0])
    assert len(decodings) == 1
    with pytest.raises(BeerlikeError, match="outside the range"):
        extract_features(corpus, warps={"unknown": 3})
