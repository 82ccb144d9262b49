"""One layer of a wav2vec 2.0 or HuBERT model as features, through `transformers`."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import torch

from beerlike.errors import BeerlikeError, import_extra
from beerlike.features.external import ChunkedAnalyser


def self_supervised_analyser(name: str, layer: int) -> ChunkedAnalyser:
    """name: on Hugging Face, or a folder. The weights load only if the cache lacks something."""
    transformers = import_extra("transformers", extra="ssl", purpose="features of kind 'ssl'")
    name = str(Path(name).expanduser()) if name.startswith("~") else name
    with _loading(name, transformers):
        config = transformers.AutoConfig.from_pretrained(name, trust_remote_code=False)
        standardise = _wants_standard_input(name, transformers)
    if not hasattr(config, "conv_stride"):
        raise BeerlikeError(
            f"{name}: is a '{config.model_type}' model, which does not read waveforms. "
            "Set ssl_model to a wav2vec 2.0 or HuBERT model."
        )
    if layer > config.num_hidden_layers:
        raise BeerlikeError(
            f"{name}: has {config.num_hidden_layers} layers. Set ssl_layer to that or less."
        )
    strides = config.conv_stride
    field = 1 + sum(
        (size - 1) * math.prod(strides[:depth]) for depth, size in enumerate(config.conv_kernel)
    )

    @cache
    def model() -> Any:
        with _loading(name, transformers):
            loaded = transformers.AutoModel.from_pretrained(name, trust_remote_code=False)
        # The layers above are never needed, save one: the top layer's output may be normalised.
        loaded.encoder.layers = loaded.encoder.layers[: layer + 1]
        return loaded.float().eval()

    def run(samples: np.ndarray) -> np.ndarray:
        if standardise:
            samples = samples / np.sqrt(samples.var() + np.float32(1e-7))
        output = model()(torch.from_numpy(samples)[None], output_hidden_states=True)
        return output.hidden_states[layer][0].numpy()

    key = ("ssl", name, _version(name, config), layer, standardise)
    return ChunkedAnalyser(run, math.prod(strides), field // 2, key)


def _wants_standard_input(name: str, transformers: Any) -> bool:
    """Whether the model was trained on waveforms of unit variance, as most are."""
    try:
        return bool(transformers.Wav2Vec2FeatureExtractor.from_pretrained(name).do_normalize)
    except OSError:
        return True


def _version(name: str, config: Any) -> object:
    if not Path(name).is_dir():
        return getattr(config, "_commit_hash", None)
    files = sorted(path for path in Path(name).resolve().iterdir() if path.is_file())
    return [(str(path), path.stat().st_size, path.stat().st_ctime_ns) for path in files]


@contextmanager
def _loading(name: str, transformers: Any) -> Iterator[None]:
    """Turn a failure into one message, and hush the list of weights that only its head uses."""
    logging = transformers.logging
    verbosity, bars = logging.get_verbosity(), logging.is_progress_bar_enabled()
    logging.set_verbosity_error()
    logging.disable_progress_bar()
    try:
        yield
    # The hub, safetensors and torch each raise errors of their own kinds.
    except Exception as error:
        cause = str(error).strip().partition("\n")[0]
        raise BeerlikeError(
            f"{name}: cannot be loaded ({cause}). Set ssl_model to a folder or a Hugging Face name."
        ) from error
    finally:
        logging.set_verbosity(verbosity)
        if bars:
            logging.enable_progress_bar()
