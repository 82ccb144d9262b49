import subprocess
import sys

import numpy as np
import pytest

from beerlike import threads
from beerlike.corpus.load import load_corpus
from beerlike.errors import BeerlikeError
from beerlike.features import analysis
from beerlike.features.extract import decoding_once, extract_features, extract_pitch
from beerlike.features.settings import FeatureSettings
from beerlike.storage import cache
from tests.sounds import RATE, features_of, heard, phrase, room, save, speech_span, utterance


@pytest.mark.parametrize("normalise", ["utterance", "speaker", "none"])
@pytest.mark.parametrize(("gain", "offset"), [(1e-4, 0), (32768, 0), (1, 0.25)])
def test_level_and_dc_offset_change_nothing(normalise, gain, offset):
    changed = features_of(gain * utterance() + offset, normalise=normalise)
    np.testing.assert_allclose(
        changed[0], features_of(utterance(), normalise=normalise)[0], atol=0.01
    )


@pytest.mark.parametrize("level", [0, 1e-8])
@pytest.mark.parametrize("frames", [3, 100])
def test_padding_with_digital_silence_changes_nothing(frames, level):
    padding = np.random.default_rng(0).normal(0, level, 160 * frames)
    samples, clean = np.concatenate([padding, utterance(), padding]), features_of(utterance())[0]
    padded = features_of(samples, cut=False)
    blank = padded.blank(0)
    assert np.flatnonzero(~blank).tolist() == list(range(frames, frames + 200))
    assert padded.pauses(0)[blank].all()
    np.testing.assert_allclose(padded[0][~blank], clean, atol=1e-3)
    pauses = clean[features_of(utterance()).pauses(0)]
    assert (
        np.ptp(np.vstack([pauses, padded[0][blank]]), axis=0) < 2 * np.ptp(pauses, axis=0)
    ).all()
    assert features_of(samples).pieces[0][2:] == ((100, 200) if frames == 100 else (0, 206))


def test_digital_silence_is_quiet_even_where_there_is_no_other_pause():
    features = features_of(np.concatenate([phrase(), np.zeros(1600), phrase()]))
    energy, blank = features[0][:, 0], features.blank(0)
    assert blank.sum() == 10
    assert energy[blank].max() < energy[~blank].min()


def test_pauses_are_found_but_closures_and_clicks_are_not_mistaken():
    parts = [room(0.5), phrase(0.5), room(0.08), phrase(0.05), room(0.08), phrase(0.5), room(0.4)]
    samples = np.concatenate([*parts, phrase(0.5), room(0.5)])
    samples[4000] = 0.5
    edges = np.flatnonzero(np.diff(features_of(samples).pauses(0))) + 1
    np.testing.assert_allclose(edges, [50, 171, 211, 261], atol=1)
    assert not features_of(phrase(2)).pauses(0).any()
    assert speech_span(features_of(utterance())) == pytest.approx((0.4, 1.6), abs=0.011)


def test_normalisation_by_utterance_speaker_and_speech(tmp_path):
    for seed, name in enumerate(["ana/1.wav", "ana/2.wav", "ben/3.wav"]):
        save(tmp_path / name, utterance(seed=seed))
    corpus = load_corpus(tmp_path)
    raw = list(extract_features(corpus, FeatureSettings(normalise="none")))
    np.testing.assert_allclose(extract_features(corpus)[0], raw[0] - raw[0].mean(axis=0), atol=1e-3)
    by_speaker = extract_features(corpus, FeatureSettings(normalise="speaker", variance=True))
    for index, frames in ((0, np.vstack(raw[:2])), (2, raw[2])):
        expected = (raw[index] - frames.mean(axis=0)) / frames.std(axis=0)
        np.testing.assert_allclose(by_speaker[index], expected, atol=1e-3)
    on_speech = extract_features(corpus, FeatureSettings(normalise_on="speech"))
    np.testing.assert_allclose(on_speech[0][~on_speech.pauses(0)].mean(axis=0), 0, atol=1e-3)


def test_a_long_recording_is_cut_at_pauses_and_is_its_own_speaker(tmp_path):
    parts, spoken, time = [], np.zeros(8000, bool), 0
    # Loud and distant phrases between long pauses, then half a minute with only short ones.
    for seed, (pause, gain) in enumerate([(6, 1), (5, 0.02), (8, 1)] + [(0.3, 1)] * 11):
        parts += [room(pause, seed=seed), gain * phrase(2.5, seed=seed) + room(2.5)]
        spoken[time + round(100 * pause) :][:250] = True
        time += round(100 * pause) + 250
    save(tmp_path / "story.wav", np.concatenate(parts), subtype="FLOAT")
    save(tmp_path / "word.wav")
    features = extract_features(load_corpus(tmp_path))
    *story, word = features.pieces
    assert ({piece.speaker for piece in story}, word.speaker) == ({"story"}, "unknown")
    covered = np.zeros(8000, int)
    for _, _, first, frames in story:
        covered[first : first + frames] += 1
        assert frames <= 1500
        assert not spoken[first] and not spoken[first + frames]
    assert covered.max() == 1 and covered[spoken].all()
    assert not covered[:500].any() and not covered[1700:2300].any()
    whole = extract_features(load_corpus(tmp_path), cut=False)
    assert whole.lengths.tolist() == [time, 200]
    _, _, first, frames = story[3]
    difference = (features[3] - whole[0][first : first + frames])[4:-4]
    assert difference.std(axis=0).max() < 1e-3


def test_narrow_band_is_noticed_even_after_upsampling():
    telephone = (utterance(8000), 8000)
    assert extract_features(load_corpus(telephone)).narrow_band
    assert features_of(heard(telephone)[:]).narrow_band
    assert not features_of(utterance()).narrow_band


def test_threads_change_nothing():
    corpus = load_corpus({f"u{seed}": (utterance(seed=20 + seed), RATE) for seed in range(8)})
    settings = FeatureSettings(normalise="speaker")
    with threads.limit(3):
        parallel = list(
            threads.ordered_map(extract_features(corpus, settings).__getitem__, range(8))
        )
    assert all(map(np.array_equal, parallel, extract_features(corpus, settings)))


def test_ready_made_matrices_are_used_as_they_are_unless_asked():
    matrix = np.arange(40.0).reshape(10, 4)
    corpus = load_corpus({"a": matrix})
    assert np.array_equal(extract_features(corpus)[0], matrix)
    processed = extract_features(corpus, FeatureSettings(process_matrices=True))
    assert processed.dim == 12
    np.testing.assert_allclose(processed[0][:, :4], matrix - matrix.mean(axis=0))
    with pytest.raises(BeerlikeError, match="'b' has 10 dimensions"):
        extract_features(load_corpus({"a": matrix, "b": matrix.T}))
    with pytest.raises(BeerlikeError, match="NaN or infinite"):
        extract_features(load_corpus({"a": matrix * np.nan}))


def test_a_plain_wav_needs_no_heavy_import(tmp_path):
    script = (
        "import sys; from beerlike.cli.main import main; main(['check', '-q', sys.argv[1]]);"
        "print(sorted({'torch', 'av', 'scipy.signal', 'numba'} & set(sys.modules)))"
    )
    command = [sys.executable, "-c", script, save(tmp_path / "take.wav", utterance(seed=40))]
    assert subprocess.check_output(command, text=True).endswith("ok\n[]\n")


def test_a_long_matrix_is_cut_where_it_changes_and_keeps_its_times():
    rng = np.random.default_rng(0)
    lengths = rng.integers(5, 30, 400)
    starts = np.cumsum(lengths) - lengths
    means = np.repeat(rng.normal(size=(400, 6)), lengths, axis=0)
    matrix = np.c_[means + rng.normal(0, 0.05, means.shape), np.ones(len(means))].astype("f")
    corpus = load_corpus({"long": matrix, "short": matrix[:3000]})
    features = extract_features(corpus)
    pieces = [features.pieces[place] for place in features.places["long"]]
    assert all(400 <= each.frames <= 1500 and each.first_frame in starts for each in pieces)
    assert np.array_equal(np.concatenate(features[: len(pieces)]), matrix)
    assert len(features.places["short"]) == 1
    assert len(extract_features(corpus, cut=False)) == 2

    changes = [np.flatnonzero(np.isin(np.arange(n) + at, starts)) for *_, at, n in features.pieces]
    tokens = [[(frame, "a", None) for frame in frames] for frames in changes]
    assert [each.start for each in features.alignment(tokens)["long"]] == pytest.approx(
        starts / 100
    )


def test_features_that_a_job_announces_need_one_decoding(tmp_path, monkeypatch):
    monkeypatch.setenv("BEERLIKE_CACHE", str(tmp_path))
    corpus, wide = load_corpus((utterance(), RATE)), FeatureSettings(bins=40)
    decodings, decode = [], analysis.decode_content
    monkeypatch.setattr(
        analysis, "decode_content", lambda *given: decodings.append(1) or decode(*given)
    )

    def extract():
        sets = extract_features(corpus), extract_features(corpus, wide), extract_pitch(corpus)
        return np.hstack([each[0] for each in sets])

    with decoding_once([wide, wide], pitch=True):
        together = extract()
    assert len(decodings) == 1
    cache.clear()
    assert np.array_equal(extract(), together)
    assert len(decodings) == 4
