import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly

from beerlike.corpus.load import Reader
from beerlike.features.extract import extract_pitch
from beerlike.features.pitch import _halved
from tests.praat import run_praat

SCRIPT = """
Read from file: "sound.wav"
To Pitch: 0.01, 65, 600
for frame to {frames}
    hertz = Get value at time: (frame - 0.5) / 100, "Hertz", "nearest"
    appendInfoLine: if hertz = undefined then 0 else hertz fi
endfor
"""


def ours_and_praats(samples, folder):
    soundfile.write(folder / "sound.wav", samples, 16000)
    pitch = extract_pitch(Reader().corpus(folder / "sound.wav"))
    [(_, ours)] = pitch.by_utterance(pitch)
    return ours[:, 0], np.array(run_praat(SCRIPT.format(frames=len(ours)), folder).split(), float)


def agreement(ours, praats):
    """The share of frames that agree on voicing, and of voiced ones within a semitone."""
    both = (ours > 0) & (praats > 0)
    semitones = 12 * np.abs(np.log2(ours[both] / praats[both]))
    return np.mean((ours > 0) == (praats > 0)), np.mean(semitones < 1)


@pytest.mark.parametrize("low", [80, 220])
def test_a_glide_has_its_true_pitch_and_praats(tmp_path, low):
    hertz = low * 2 ** np.linspace(0, 1, 16000)
    phase = 2 * np.pi * np.cumsum(hertz) / 16000
    voice = sum(np.sin(k * phase) / k for k in range(1, 9)) / 5
    hiss = 0.01 * np.random.default_rng(0).standard_normal(25600)
    ours, praats = ours_and_praats(np.pad(voice, 4800) + hiss, tmp_path)
    np.testing.assert_allclose(ours[35:125], hertz[80::160][5:95], rtol=0.01)
    assert not ours[:25].any()
    assert min(agreement(ours, praats)) > 0.97


def test_real_speech_has_praats_pitch(shared, tmp_path):
    files = sorted((shared / "mboshi" / "audio").glob("*/*.opus"))[::600]
    samples = np.concatenate([soundfile.read(file)[0] for file in files])
    voicing, pitch = agreement(*ours_and_praats(samples, tmp_path))
    assert voicing > 0.9
    assert pitch > 0.97


def test_halving_the_rate_agrees_with_scipy():
    samples = np.random.default_rng(0).normal(size=900).astype(np.float32)
    assert np.allclose(_halved(samples), resample_poly(samples, 1, 2), atol=1e-6)
