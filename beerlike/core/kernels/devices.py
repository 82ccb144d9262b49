"""From the name of a device to one that the kernels can run on, and sending arrays there."""

import os
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

import numpy as np
import torch
from torch import Tensor

from beerlike.errors import BeerlikeError, import_extra
from beerlike.threads import Answer, Item, limit, one_each, ordered_map

CPU = torch.device("cpu")
# The kernels pass tuples to each other, which older releases cannot compile.
OLDEST_TRITON = 3, 3
_WITHOUT_CUDA = {
    "win32": "the GPU kernels need Triton, which has no build for Windows",
    "darwin": "Macs have no CUDA, and --device mps runs the networks on their own GPUs",
}
_networks: ContextVar[torch.device | None] = ContextVar("networks", default=None)


@contextmanager
def using(name: str) -> Iterator[torch.device]:
    """Gives the device of a job's Bayesian models. They need float64, which a Mac's GPU lacks.

    So for "mps" it is the processor, and inside the block `for_networks` gives the GPU.
    """
    if name != "mps":
        yield resolve_device(name)
        return
    token = _networks.set(_metal())
    try:
        yield CPU
    finally:
        _networks.reset(token)


def for_networks(device: torch.device) -> torch.device:
    """Where a network of float32 belongs in a job whose device is `device`."""
    return _networks.get() or device


@contextmanager
def running_networks() -> Iterator[None]:
    """`one_each` for items that run a network. Metal fails under two threads, and gets one."""
    with one_each(), limit(1 if _networks.get() else None):
        yield


def _metal() -> torch.device:
    if not torch.backends.mps.is_available():
        raise BeerlikeError(
            "Device 'mps' cannot be used: PyTorch finds no GPU of a Mac. Use --device cpu."
        )
    return torch.device("mps", 0)


def resolve_device(name: str | torch.device) -> torch.device:
    """The device called `name`: "cpu", "cuda" or "cuda:N". An error if it cannot be used."""
    kind, colon, number = str(name).partition(":")
    if kind not in ("cpu", "cuda") or (colon and not number.isdecimal()):
        raise BeerlikeError(f"Unknown device '{name}'. Use cpu, cuda or cuda:N, or in a job mps.")
    if kind == "cpu":
        return CPU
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
    check_triton(f"Device '{name}'")
    if not any(map(shutil.which, [os.environ["CC"]] if "CC" in os.environ else ["gcc", "clang"])):
        raise BeerlikeError(
            f"Device '{name}' cannot be used: Triton needs a C compiler to launch its kernels, and "
            "none was found. Install gcc or clang, or name one in the environment variable CC."
        )
    torch.cuda.init()  # From here on, `modes` knows that a GPU is in use.
    return torch.device("cuda", index)


def check_triton(purpose: str) -> None:
    """An error unless a Triton that can compile the kernels is installed."""
    version = import_extra("triton", extra="cuda", purpose=purpose).__version__
    if tuple(map(int, version.split(".")[:2])) < OLDEST_TRITON:
        oldest = ".".join(map(str, OLDEST_TRITON))
        raise BeerlikeError(
            f"{purpose} needs Triton {oldest} or newer, and this is {version}. PyTorch brings its "
            "own Triton, so upgrade both with pip install --upgrade 'torch>=2.7', or use "
            "--device cpu."
        )


def numbers_at_once(device: torch.device) -> int:
    """The size of one step of batched work: a CPU wants it in cache, and a GPU few launches."""
    return 1 << 19 if device.type == "cpu" else 1 << 25


def map_steps(
    function: Callable[[Item], Answer], steps: Iterable[Item], device: torch.device
) -> list[Answer]:
    """Batched work in order. A CPU gives each step one thread, so their number changes no bit."""
    if device.type != "cpu":
        return list(map(function, steps))
    with one_each():
        return list(ordered_map(function, steps))


def selected(device: torch.device) -> AbstractContextManager[object]:
    """Inside the block, `device` is the GPU that launches and pinned memory go to."""
    return torch.cuda.device(device) if device.type == "cuda" else nullcontext()


def upload(values: np.ndarray | Tensor, device: torch.device) -> Tensor:
    """`values` on `device`, without waiting for the work that is queued there.

    A copy from ordinary memory would wait, so one to a GPU goes through pinned memory.
    """
    tensor = torch.as_tensor(values)
    if device.type != "cuda" or not tensor.is_cpu:
        return tensor.to(device)
    with selected(device):
        return tensor.pin_memory().to(device, non_blocking=True)
