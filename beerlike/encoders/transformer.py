"""The lower layers of Whisper, wav2vec 2.0 or HuBERT, as a function from sound to frames."""

import math
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from beerlike.encoders.hub import PREPROCESSOR
from beerlike.errors import BeerlikeError

HOP = 320
"""Samples between frames."""

_WHISPER_WINDOW, _WHISPER_HOP = 400, 160
_WHISPER_RANGE_BELS = 8


class Transformer:
    """A pretrained model, cut off above the highest of `layers`. None is its middle layer.

    On a processor that gains by it, the layers multiply in 8 bits.
    """

    def __init__(self, folder: Path, layers: Sequence[int | None], device: torch.device) -> None:
        self.asked, self._device, config = tuple(layers), device, read_config(folder)
        self.layers = [_checked_layer(folder, config, layer) for layer in layers]
        network = load_network(folder, config, max(self.layers))
        self._network = _in_eight_bits(network) if uses_eight_bits(device) else network.to(device)

    def __call__(self, samples: np.ndarray) -> list[np.ndarray]:
        """From (frames · HOP,) to each layer's (frames, width).

        Frame k is centred on samples [k, k + 1) · HOP. Only Whisper gives several layers.
        """
        with torch.inference_mode():
            found = self._network(torch.from_numpy(samples).to(self._device))
            wanted = (found[layer - max(self.layers) - 1] for layer in self.layers)
            return [functional.layer_norm(x, x.shape[1:]).numpy(force=True) for x in wanted]


def read_config(folder: Path) -> Any:
    with loading(folder) as library:
        return library.AutoConfig.from_pretrained(folder, trust_remote_code=False)


def load_network(folder: Path, config: Any, depth: int) -> Any:
    """The lowest `depth` layers, in float32."""
    with loading(folder) as library:
        kind = _Whisper if config.model_type == "whisper" else _Wav2Vec
        return kind(library, folder, config, depth).float().eval()


def uses_eight_bits(device: torch.device) -> bool:
    """BEERLIKE_FLOAT32=1 keeps a pretrained model exact on every device."""
    if os.environ.get("BEERLIKE_FLOAT32", "") not in ("", "0"):
        return False
    return device.type == "cpu" and torch.backends.quantized.engine in ("x86", "fbgemm")


@contextmanager
def loading(name: object) -> Iterator[Any]:
    """Gives `transformers`, hushed about the weights that go unused. A failure is one message."""
    import transformers

    logging = transformers.logging
    verbosity, bars = logging.get_verbosity(), logging.is_progress_bar_enabled()
    logging.set_verbosity_error()
    logging.disable_progress_bar()
    try:
        yield transformers
    except BeerlikeError:
        raise
    # The hub, safetensors and torch each raise errors of their own kinds.
    except Exception as error:
        cause = str(error).strip().partition("\n")[0]
        remedy = "Give a Whisper, wav2vec 2.0 or HuBERT model."
        raise BeerlikeError(f"{name}: cannot be loaded ({cause}). {remedy}") from error
    finally:
        logging.set_verbosity(verbosity)
        if bars:
            logging.enable_progress_bar()


def receptive_field(config: Any) -> int:
    """The samples that the convolutions of a wav2vec 2.0 model read for one frame."""
    strides = config.conv_stride
    return 1 + sum(
        (size - 1) * math.prod(strides[:depth]) for depth, size in enumerate(config.conv_kernel)
    )


class _Whisper(nn.Module):
    """Whisper's own forward pass insists on 30 s, and its last step suits only its top layer."""

    def __init__(self, library: Any, folder: Path, config: Any, layer: int) -> None:
        super().__init__()
        config.update({"encoder_layers": layer, "decoder_layers": 0})
        self.encoder = _pretrained(library, folder, config).encoder
        filters = library.WhisperFeatureExtractor(feature_size=config.num_mel_bins).mel_filters
        self.filters = nn.Buffer(torch.tensor(filters.T))
        self.window = nn.Buffer(torch.hann_window(_WHISPER_WINDOW))

    def forward(self, samples: Tensor) -> list[Tensor]:
        # Whisper centres a frame on the start of its span.
        samples = functional.pad(samples, (-HOP // 2, HOP // 2))
        spectra = samples.stft(
            _WHISPER_WINDOW,
            _WHISPER_HOP,
            window=self.window,
            pad_mode="constant",
            return_complex=True,
        )
        bels = (self.filters @ spectra[:, :-1].abs().square()).clamp(min=1e-10).log10()
        hidden = bels.maximum(bels.max() - _WHISPER_RANGE_BELS)[None] / 4 + 1
        for convolution in (self.encoder.conv1, self.encoder.conv2):
            hidden = functional.gelu(convolution(hidden))
        hidden = hidden.transpose(1, 2) + self.encoder.embed_positions.weight[: hidden.shape[2]]
        found = []
        for layer in self.encoder.layers:
            hidden = layer(hidden, None)
            found.append(hidden[0])
        return found


class _Wav2Vec(nn.Module):
    def __init__(self, library: Any, folder: Path, config: Any, layer: int) -> None:
        super().__init__()
        config.update({"num_hidden_layers": layer})
        self.model = _pretrained(library, folder, config)
        self.margin = (receptive_field(config) - HOP + 1) // 2
        self.standardises = (
            not (folder / PREPROCESSOR).is_file()
            or library.Wav2Vec2FeatureExtractor.from_pretrained(folder).do_normalize
        )

    def forward(self, samples: Tensor) -> list[Tensor]:
        if self.standardises:
            samples = samples / (samples.var() + 1e-7).sqrt()
        return [self.model(functional.pad(samples, (self.margin, self.margin))[None])[0][0]]

    def hidden_states(self, samples: np.ndarray) -> list[Tensor]:
        """Each layer as the model gives it, for samples that bring their own margins."""
        if self.standardises:
            samples = samples / np.sqrt(samples.var() + np.float32(1e-7))
        found = self.model(torch.from_numpy(samples)[None], output_hidden_states=True)
        return [each[0] for each in found.hidden_states]


def _pretrained(library: Any, folder: Path, config: Any) -> Any:
    return library.AutoModel.from_pretrained(
        folder, config=config, use_safetensors=True, trust_remote_code=False
    )


def _checked_layer(folder: Path, config: Any, layer: int | None) -> int:
    if config.model_type != "whisper" and math.prod(getattr(config, "conv_stride", ())) != HOP:
        raise BeerlikeError(
            f"{folder}: is a '{config.model_type}' model, which gives no frame for each 20 ms of "
            "sound. Give --encoder a Whisper, wav2vec 2.0 or HuBERT model."
        )
    layers = config.num_hidden_layers
    if layer is not None and layer > layers:
        raise BeerlikeError(f"{folder}: has {layers} layers. Set encoder.layer to that or less.")
    return layer or (layers + 1) // 2


def _in_eight_bits(network: nn.Module) -> nn.Module:
    """Two to three times as fast, and phones are told apart as well as before."""
    # PyTorch means to move this into a package of its own, and says so at every use.
    with warnings.catch_warnings(action="ignore"):
        from torch.ao import quantization

        layers = {
            name: quantization.per_channel_dynamic_qconfig
            for name, module in network.named_modules()
            if isinstance(module, nn.Linear) and ".layers." in name and "gru_rel_pos" not in name
        }
        return quantization.quantize_dynamic(network, layers, inplace=True)
