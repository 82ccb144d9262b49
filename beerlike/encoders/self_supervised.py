"""One layer of a wav2vec 2.0 or HuBERT model as features, through `transformers`."""

import math
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import torch

from beerlike.encoders.transformer import loading, receptive_field
from beerlike.errors import BeerlikeError
from beerlike.features.external import ChunkedAnalyser

_REMEDY = "Set ssl_model to a folder or a Hugging Face name."


def self_supervised_analyser(name: str, layer: int) -> ChunkedAnalyser:
    """name: on Hugging Face, or a folder. The weights load only if the cache lacks something."""
    name = str(Path(name).expanduser()) if name.startswith("~") else name
    with loading(name, _REMEDY) as transformers:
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

    @cache
    def model() -> Any:
        with loading(name, _REMEDY) as transformers:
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
    return ChunkedAnalyser(run, math.prod(config.conv_stride), receptive_field(config) // 2, key)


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
