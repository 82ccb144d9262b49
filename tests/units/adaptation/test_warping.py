import numpy as np
import torch
from scipy.signal import resample_poly

from beerlike.corpus.load import load_corpus
from beerlike.corpus.records import Corpus
from beerlike.corpus.synthetic import synthesise
from beerlike.features.extract import extract_features
from beerlike.features.settings import FeatureSettings
from beerlike.units.dpgmm.warping import WarpSearch


def test_warps_undo_a_known_change_of_the_vocal_tract():
    waveforms = [np.ravel(audio) for audio, _ in synthesise(15, speakers=1).audio.values()]
    stretches = {"higher": 93, "same": 100, "lower": 107}
    audio = {
        name: (resample_poly(np.concatenate(waveforms), stretch, 100), 16000)
        for name, stretch in stretches.items()
    }
    loaded = load_corpus(audio | {"brief": (waveforms[0][:16000], 16000)})
    corpus = Corpus(tuple(each._replace(speaker=each.id) for each in loaded.utterances), "test")
    settings = FeatureSettings(deltas=0)
    search = WarpSearch(corpus, extract_features(corpus, settings), settings)
    warps = search.warps(search.train(seed=0, device=torch.device("cpu")))
    ratios = [warps[name] / warps["same"] for name in stretches]
    np.testing.assert_allclose(ratios, [0.93, 1, 1.07], atol=0.025)
    assert "brief" not in warps
