"""The pretrained encoder, beside its own matrix products and CTranslate2's encoder."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import torch

from beerlike import threads
from beerlike.corpus.signal import RATE
from beerlike.encoders.finding import find_trained
from beerlike.encoders.networks import ENERGIES
from beerlike.encoders.pretrained import sound_reader
from beerlike.encoders.transformer import HOP
from beerlike.encoders.windows import WINDOW, plan_windows
from beerlike.errors import import_extra
from beerlike.features.extract import extract_features
from benchmarks.speech import some_speech
from benchmarks.timing import best_seconds
from benchmarks.workload import Workload

LAYERS, WIDTH = 12, 768
LEAST_CORRELATION = {"ours": 0.98, "CTranslate2": 0.8}


@torch.inference_mode()
def against_products(workload: Workload) -> Iterator[str]:
    """Whisper-small's 12 layers on 16 s of speech, on one thread, as each of a job's runs them.

    Ours starts from the sound, and CTranslate2 from its spectra.
    """
    import transformers

    weights = find_trained("pretrained").trunk.weights
    with some_speech(workload.corpus) as corpus:
        energies = extract_features(corpus, ENERGIES)
        windows = map(sound_reader(corpus, energies), plan_windows(energies)[:2])
        sound = np.resize(np.concatenate(list(windows)), WINDOW * HOP)
    # Our frames are centred half a frame later than Whisper's own.
    later = np.append(sound[HOP // 2 :], np.zeros(HOP // 2, np.float32))
    spectra = transformers.WhisperFeatureExtractor()(later, sampling_rate=RATE, padding="longest")
    ours, theirs = weights.load(LAYERS), _ctranslate2(weights.folder(), spectra.input_features)
    model = transformers.WhisperModel.from_pretrained(weights.folder()).encoder
    exact = torch.layer_norm(weights.network(LAYERS)(torch.from_numpy(sound))[-1], [WIDTH])
    answers = {"ours": model.layer_norm(torch.from_numpy(ours(sound)[0])), "CTranslate2": theirs()}
    for name, answer in answers.items():
        found = np.corrcoef(np.ravel(answer), np.ravel(model.layer_norm(exact)))[0, 1]
        if not found >= LEAST_CORRELATION[name]:
            raise SystemExit(f"error: {name}: its last layer correlates {found} with float32")
        yield f"{name}: the last layer correlates {found:.4f} with float32"
    with threads.one_each():
        jobs = {"ours": lambda: ours(sound), "CTranslate2": theirs, "products": _products()}
        times = best_seconds(jobs, rounds=5)
    yield ", ".join(f"{name} {seconds:.3f} s" for name, seconds in times.items())
    yield f"over the products alone in 8 bits: {times['ours'] / times['products']:.2f}"
    yield f"beside CTranslate2 in 8 bits: {times['CTranslate2'] / times['ours']:.2f}x as fast"


def _products() -> Callable[[], None]:
    """Each layer's six products with `torch._int_mm`, into answers that are already allocated."""
    shapes = [(WIDTH, WIDTH)] * 4 + [(WIDTH, 4 * WIDTH), (4 * WIDTH, WIDTH)]
    factors = [
        (_bytes(WINDOW, inner), _bytes(inner, outer), torch.empty(WINDOW, outer, dtype=torch.int32))
        for inner, outer in shapes
    ]

    def multiply() -> None:
        for left, right, answer in factors * LAYERS:
            torch._int_mm(left, right, out=answer)

    return multiply


def _bytes(*shape: int) -> torch.Tensor:
    return torch.randint(-127, 128, shape, dtype=torch.int8)


def _ctranslate2(folder: Path, spectra: np.ndarray) -> Callable[[], np.ndarray]:
    import transformers

    peer = import_extra("ctranslate2", extra="benchmark", purpose="The encoder's benchmark")
    model = transformers.WhisperForConditionalGeneration.from_pretrained(folder)
    # The converter wants a tokeniser too, which an encoder never uses.
    spec = peer.converters.transformers.WhisperLoader().get_model_spec(model)
    special = ["<|endoftext|>", "<|startoftranscript|>", "<|notimestamps|>", "<|nospeech|>"]
    spec.register_vocabulary([*map(str, range(model.config.vocab_size - len(special))), *special])
    spec.validate()
    spec.optimize("int8")
    with tempfile.TemporaryDirectory() as converted:
        spec.save(converted)
        whisper = peer.models.Whisper(converted, compute_type="int8", intra_threads=1)
    given = peer.StorageView.from_array(np.ascontiguousarray(spectra, np.float32))
    return lambda: np.array(whisper.encode(given))[0]
