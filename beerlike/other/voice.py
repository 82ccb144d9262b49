"""How likely a sound is to hold a human voice, by Silero VAD (github.com/snakers4/silero-vad).

Its package's own loaders take TorchScript or ONNX, and importing it sets torch's threads. So only
its safetensors are read, and the few layers are run here.
"""

from functools import cache
from importlib.metadata import distribution

import numpy as np
import torch
from safetensors.torch import load_file
from torch import Tensor, nn
from torch.nn import functional

VOICE_HOP = 512

_OVERLAP, _FOURIER_HOP = 64, 128
_STRIDES = (1, 2, 2, 1)
_PEAK = 0.5


def voice_chances(samples: np.ndarray) -> np.ndarray:
    """The probability of a voice in each VOICE_HOP `samples` at 16 kHz, whatever their gain."""
    weights, memory = _network()
    sound = torch.from_numpy(samples * np.float32(_PEAK / max(np.abs(samples).max(), 1e-9)))
    with torch.inference_mode():
        frames = functional.pad(sound, (_OVERLAP, -len(sound) % VOICE_HOP))
        frames = frames.unfold(0, _OVERLAP + VOICE_HOP, VOICE_HOP)[:, None]
        frames = functional.pad(frames, (0, _OVERLAP), "reflect")
        spectra = functional.conv1d(frames, weights["stft_conv.weight"], stride=_FOURIER_HOP)
        hidden = torch.hypot(*spectra.chunk(2, dim=1))
        for number, stride in enumerate(_STRIDES, 1):
            kernel, bias = weights[f"conv{number}.weight"], weights[f"conv{number}.bias"]
            hidden = functional.conv1d(hidden, kernel, bias, stride, padding=1).relu()
        hidden = memory(hidden[:, :, 0])[0].relu()
        logits = hidden @ weights["final_conv.weight"].flatten() + weights["final_conv.bias"]
        return logits.sigmoid().numpy()


@cache
def _network() -> tuple[dict[str, Tensor], nn.LSTM]:
    path = distribution("silero-vad").locate_file("silero_vad/data/silero_vad_16k.safetensors")
    weights = load_file(str(path))
    own = {
        f"{name.removeprefix('lstm_cell.')}_l0": values
        for name, values in weights.items()
        if name.startswith("lstm_cell.")
    }
    # Built with no weights, so that it draws no random numbers.
    memory = nn.LSTM(*[own["weight_hh_l0"].shape[1]] * 2, device="meta")
    memory.load_state_dict(own, assign=True)
    return weights, memory
