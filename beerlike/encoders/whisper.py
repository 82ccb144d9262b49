"""Whisper's encoder (Radford et al., 2023), for a window of any length up to 30 s.

That of `transformers` insists on 30 s, and takes seconds to import.
"""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

import safetensors
import torch
from torch import Tensor, nn
from torch.nn import functional

_FFT, _SHIFT = 400, 160
_RANGE_BELS = 8


class Attention(nn.Module):
    """Every frame attends to every other. size: the width of a head."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self.size = size

    def forward(self, projected: Tensor) -> Tensor:
        """From queries, keys and values, (frames, 3, heads, size), to (frames, heads, size)."""
        queries, keys, values = projected.permute(1, 2, 0, 3)[:, None]
        return functional.scaled_dot_product_attention(queries, keys, values)[0].transpose(0, 1)


class WhisperLayer(nn.Module):
    """Self-attention and then a feed-forward network, each on normalised frames."""

    def __init__(self, width: int, inner: int, heads: int) -> None:
        super().__init__()
        self.heads, self.attention = heads, Attention(width // heads)
        self.self_attn_layer_norm, self.final_layer_norm = nn.LayerNorm(width), nn.LayerNorm(width)
        self.qkv_proj, self.out_proj = nn.Linear(width, 3 * width), nn.Linear(width, width)
        self.fc1, self.fc2 = nn.Linear(width, inner), nn.Linear(inner, width)

    def forward(self, frames: Tensor) -> Tensor:
        """(frames, width) to the same."""
        projected = self.qkv_proj(self.self_attn_layer_norm(frames)).unflatten(
            1, (3, self.heads, -1)
        )
        frames = frames + self.out_proj(self.attention(projected).flatten(1))
        return frames + self.fc2(functional.gelu(self.fc1(self.final_layer_norm(frames))))


class Whisper(nn.Module):
    """The lowest `depth` layers of the encoder. config: the model's config.json."""

    def __init__(self, config: Any, depth: int) -> None:
        super().__init__()
        width, heads = config.d_model, config.encoder_attention_heads
        self.conv1 = nn.Conv1d(config.num_mel_bins, width, 3, padding=1)
        self.conv2 = nn.Linear(3 * width, width)  # On three frames at once, so it can be rounded.
        self.positions = nn.Buffer(torch.empty(config.max_source_positions, width))
        self.filters = nn.Buffer(torch.empty(config.num_mel_bins, _FFT // 2 + 1))
        self.layers = nn.ModuleList(
            WhisperLayer(width, config.encoder_ffn_dim, heads) for _ in range(depth)
        )

    @classmethod
    def read(cls, files: Iterable[Path], config: Any, depth: int) -> Self:
        """With the weights in safetensors files, as `save_pretrained` names them."""
        found = {}
        for path in files:
            file = safetensors.safe_open(path, "pt")
            for key in file.keys():  # noqa: SIM118
                if "encoder." in key:
                    found[key.partition("encoder.")[2].replace("self_attn.", "")] = file, key

        def weight(name: str) -> Tensor:
            if "qkv_proj" in name:
                return torch.cat([weight(name.replace("qkv", part)) for part in "qkv"])
            if name.endswith("k_proj.bias"):  # Keys have none.
                return torch.zeros(config.d_model)
            if name == "filters":
                return _mel_filters(config.num_mel_bins)
            file, key = found["embed_positions.weight" if name == "positions" else name]
            weights = file.get_tensor(key).float()
            return weights.mT.flatten(1) if name == "conv2.weight" else weights

        with torch.device("meta"):
            network = cls(config, depth)
        network.load_state_dict({name: weight(name) for name in network.state_dict()}, assign=True)
        return network

    def forward(self, samples: Tensor) -> list[Tensor]:
        """From (frames · 320,) to the first layer's input and each layer's (frames, width)."""
        states = [self.embed(samples)]
        for layer in self.layers:
            states.append(layer(states[-1]))
        return states

    def embed(self, samples: Tensor) -> Tensor:
        """The first layer's input."""
        # Whisper centres a frame on the start of its span, and we on the middle.
        samples = functional.pad(samples.cpu(), (-_SHIFT, _SHIFT))
        hann = torch.hann_window(_FFT)
        spectra = samples.stft(_FFT, _SHIFT, window=hann, pad_mode="constant", return_complex=True)
        power = spectra[:, :-1].abs().square().to(self.filters.device)
        bels = (self.filters @ power).clamp(min=1e-10).log10()
        hidden = functional.gelu(self.conv1(bels.maximum(bels.max() - _RANGE_BELS) / 4 + 1))
        threes = functional.pad(hidden.T, (0, 0, 1, 1)).unfold(0, 3, 2).mT.flatten(1)
        return functional.gelu(self.conv2(threes)) + self.positions[: len(threes)]


def _mel_filters(count: int) -> Tensor:
    """(count, frequencies): triangles of equal area on Slaney's scale, linear up to 1 kHz."""
    log_step = math.log(6.4) / 27
    mels = torch.linspace(0, 15 + math.log(8) / log_step, count + 2, dtype=torch.float64)
    edges = torch.where(mels < 15, mels / 15, ((mels - 15) * log_step).exp())[:, None] * 1000
    hertz = torch.linspace(0, 8000, _FFT // 2 + 1, dtype=torch.float64)
    low, centre, high = edges[:-2], edges[1:-1], edges[2:]
    triangles = ((hertz - low) / (centre - low)).minimum((high - hertz) / (high - centre))
    return (triangles.clamp(min=0) * 2 / (high - low)).float()
