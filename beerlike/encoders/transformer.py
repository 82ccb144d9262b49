"""The lower layers of Whisper, or of wav2vec 2.0 and its kin, from sound to frames."""

import copy
import json
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from beerlike.corpus.signal import RATE
from beerlike.encoders import hub
from beerlike.encoders.rounding import rounded
from beerlike.encoders.whisper import Whisper
from beerlike.errors import BeerlikeError

HOP = 320
"""Samples between frames."""

_REMEDY = "Give a Whisper, wav2vec 2.0, HuBERT or w2v-BERT model."


class Transformer:
    """A network of `load_network`, made ready to give some of its layers on `device`."""

    def __init__(self, network: nn.Module, layers: Sequence[int], device: torch.device) -> None:
        self.layers = layers
        self.network = rounded(network.to(device))

    def __call__(self, samples: np.ndarray) -> list[np.ndarray]:
        """From (frames · HOP,) to each layer's (frames, width), with every frame standardised.

        Frame k is centred on samples [k, k + 1) · HOP.
        """
        with torch.inference_mode():
            states = self.network(torch.from_numpy(samples))
            wanted = (states[layer] for layer in self.layers)
            return [functional.layer_norm(x, x.shape[1:]).numpy(force=True) for x in wanted]


def read_config(folder: Path) -> Any:
    """A model's config.json. A model that does not hear speech as these do is refused."""
    with _loading(folder):
        values = json.loads((folder / hub.CONFIG).read_bytes())
        if values.get("model_type") == "whisper":
            return SimpleNamespace(**values | {"num_hidden_layers": values["encoder_layers"]})
    with _loading(folder), _transformers() as library:
        config = library.AutoConfig.from_pretrained(folder, trust_remote_code=False)
    if not (hasattr(config, "conv_stride") or config.model_type == "wav2vec2-bert"):
        raise BeerlikeError(f"{folder}: is a '{config.model_type}' model. {_REMEDY}")
    return config


def framing(config: Any) -> tuple[int, int]:
    """The samples between a model's frames, and those that its front end reads for one."""
    if not (strides := getattr(config, "conv_stride", None)):
        return HOP, 560  # Two spectra of 25 ms, 10 ms apart.
    reaches = ((size - 1) * math.prod(strides[:at]) for at, size in enumerate(config.conv_kernel))
    return math.prod(strides), 1 + sum(reaches)


def load_network(folder: Path, config: Any, depth: int, *, as_top: bool = False) -> Any:
    """The lowest `depth` layers in float32, from samples to a list like `hidden_states`.

    as_top: give the last of them the norm that some models keep for their top layer.
    """
    with _loading(folder):
        if config.model_type == "whisper":
            return Whisper.read(hub.weight_files(folder), config, depth).eval()
        return _Wav2Vec(folder, config, depth, as_top).float().eval()


class _Wav2Vec(nn.Module):
    """wav2vec 2.0, HuBERT, w2v-BERT or the like, as `transformers` runs it."""

    def __init__(self, folder: Path, config: Any, depth: int, as_top: bool) -> None:
        super().__init__()
        hop, field = framing(config)
        self.margin, self.as_top = (field - hop + 1) // 2, as_top
        is_cut, config = depth < config.num_hidden_layers, copy.deepcopy(config)
        config.update({"num_hidden_layers": depth})
        with _transformers() as library:
            self.model = library.AutoModel.from_pretrained(
                folder,
                config=config,
                use_safetensors=hub.weight_files(folder)[0].suffix == ".safetensors",
                weights_only=True,
                trust_remote_code=False,
            )
            self.reads_spectra = not hasattr(config, "conv_stride")
            kind = "SeamlessM4T" if self.reads_spectra else "Wav2Vec2"
            kind = getattr(library, f"{kind}FeatureExtractor")
            has_own = (folder / hub.PREPROCESSOR).is_file()
            self.extractor = kind.from_pretrained(folder) if has_own else kind()
        if is_cut and getattr(config, "do_stable_layer_norm", False) and not as_top:
            self.model.encoder.layer_norm = nn.Identity()

    def forward(self, samples: Tensor) -> list[Tensor]:
        return self.hidden_states(samples.numpy(force=True), self.margin)

    def hidden_states(self, samples: np.ndarray, margin: int = 0) -> list[Tensor]:
        """Each layer's (frames, width). margin: the zeros to put on either side."""
        if not self.reads_spectra and self.extractor.do_normalize:
            samples = samples / np.sqrt(samples.var() + np.float32(1e-7))
        samples = np.pad(samples, margin)
        if self.reads_spectra:
            samples = self.extractor(samples, sampling_rate=RATE).input_features[0]
        inputs = torch.from_numpy(samples).to(self.model.device, torch.float32)
        found = self.model(inputs[None], output_hidden_states=True)
        states = [each[0] for each in found.hidden_states]
        return [*states[:-1], found.last_hidden_state[0]] if self.as_top else states


@contextmanager
def _loading(folder: Path) -> Iterator[None]:
    try:
        yield
    # transformers, safetensors and torch each raise errors of their own kinds.
    except Exception as error:
        cause = str(error).strip().partition("\n")[0]
        raise BeerlikeError(f"{folder}: cannot be loaded ({cause}). {_REMEDY}") from error


@contextmanager
def _transformers() -> Iterator[Any]:
    """Gives the library, hushed about the weights that go unused."""
    import transformers

    logging = transformers.logging
    verbosity, bars = logging.get_verbosity(), logging.is_progress_bar_enabled()
    logging.set_verbosity_error()
    logging.disable_progress_bar()
    try:
        yield transformers
    finally:
        logging.set_verbosity(verbosity)
        if bars:
            logging.enable_progress_bar()
