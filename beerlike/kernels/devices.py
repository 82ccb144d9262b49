"""From the name of a device to one that the kernels can run on."""

import sys

import torch

from beerlike.errors import BeerlikeError, import_extra

_WITHOUT_CUDA = {
    "win32": "the GPU kernels need Triton, which has no build for Windows",
    "darwin": "Macs have no CUDA, and beerlike does not use their own GPUs",
}


def resolve_device(name: str | torch.device) -> torch.device:
    """The device called `name`: "cpu", "cuda" or "cuda:N". An error if it cannot be used."""
    kind, colon, number = str(name).partition(":")
    if kind not in ("cpu", "cuda") or (colon and not number.isdecimal()):
        raise BeerlikeError(f"Unknown device '{name}'. Use cpu, cuda or cuda:N.")
    if kind == "cpu":
        return torch.device("cpu")
    if cause := _WITHOUT_CUDA.get(sys.platform):
        raise BeerlikeError(f"Device '{name}' cannot be used: {cause}. Use --device cpu.")
    if not torch.cuda.is_available():
        built = torch.backends.cuda.is_built()
        cause = "PyTorch finds no GPU" if built else "this build of PyTorch has no CUDA support"
        raise BeerlikeError(f"Device '{name}' cannot be used: {cause}. Use --device cpu.")
    index = int(number) if number else torch.cuda.current_device()
    if index >= torch.cuda.device_count():
        raise BeerlikeError(
            f"Device '{name}' does not exist. The last GPU is cuda:{torch.cuda.device_count() - 1}."
        )
    import_extra("triton", extra="cuda", purpose=f"Device '{name}'")
    return torch.device("cuda", index)
