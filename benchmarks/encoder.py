"""The pretrained encoder, beside the whole of Whisper's as `transformers` runs it."""

import os
from collections.abc import Iterator
from functools import partial
from unittest import mock

import numpy as np
import torch

from beerlike.corpus.records import Corpus
from beerlike.corpus.signal import RATE, read_signal
from beerlike.encoders.finding import find_trained
from beerlike.encoders.transformer import HOP, Transformer
from benchmarks.speech import empty_cache, some_speech
from benchmarks.timing import seconds
from benchmarks.workload import Workload

WINDOW = 30 * RATE
TIMED_WINDOWS = 3
"""Theirs takes as long for any window, so it is timed on these few."""
LEAST_COSINE = {"float32": 0.9999, "as shipped": 0.98}


def against_transformers(workload: Workload) -> Iterator[str]:
    """Ours starts from the files and an empty cache, and theirs from windows in memory.

    Neither side's loading of the weights counts.
    """
    import transformers

    encoder = find_trained("pretrained")
    weights = encoder.trunk.weights
    folder, (layer,) = weights.folder(), weights.load(None).layers
    model = transformers.WhisperModel.from_pretrained(folder, dtype=torch.float32).encoder
    extractor = transformers.WhisperFeatureExtractor()

    @torch.inference_mode()
    def theirs(window: np.ndarray) -> torch.Tensor:
        mel = extractor(window, sampling_rate=RATE, return_tensors="pt").input_features
        return model(mel, output_hidden_states=True).hidden_states[layer][0]

    with some_speech(workload.corpus) as corpus:
        windows = packed(corpus)
        # Our frames are centred half a frame later than Whisper's own.
        hidden = theirs(np.append(windows[0][HOP // 2 :], np.zeros(HOP // 2, np.float32)))
        expected = torch.layer_norm(hidden, hidden.shape[1:])
        with mock.patch.dict(os.environ, BEERLIKE_FLOAT32="1"):
            exact = Transformer(folder, [layer], torch.device("cpu"))
        for name, ours in ("float32", exact), ("as shipped", weights.load(None)):
            yield _agreement(name, ours, windows[0], expected)

        def encode() -> None:
            with empty_cache():
                encoder.encode(corpus, ["middle"])

        own = seconds(encode, workload.clock)
    times = [seconds(partial(theirs, each), workload.clock) for each in windows[:TIMED_WINDOWS]]
    other = min(times) * len(windows)
    yield f"{len(windows)} windows: transformers {other:.0f} s, ours {own:.1f} s"
    yield f"the pretrained encoder: {other / own:.1f}x as fast"


def packed(corpus: Corpus) -> np.ndarray:
    """(windows, WINDOW): the utterances end to end, with no room wasted but in the last."""
    sound = np.concatenate([read_signal(each.recording).of(each)[:] for each in corpus.utterances])
    return np.pad(sound, (0, -len(sound) % WINDOW)).reshape(-1, WINDOW)


def _agreement(name: str, ours: Transformer, window: np.ndarray, expected: torch.Tensor) -> str:
    cosine = torch.cosine_similarity(torch.from_numpy(ours(window)[0]), expected).mean()
    if not cosine >= LEAST_COSINE[name]:
        raise SystemExit(f"error: {name}: transformers and we disagree, at a cosine of {cosine}")
    return f"{name}: the frames' mean cosine with theirs is {cosine:.4f}"
