"""Set aside the modes that a calling program may have put torch in."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import wraps
from itertools import islice
from typing import Any

import torch

from beerlike.core.kernels.devices import selected
from beerlike.threads import Shared

_default_type, _gpu_precision = Shared(), Shared()


@contextmanager
def plain_torch() -> Iterator[None]:
    """No inference mode or autocast inside the block, and by default full float32 on the CPU.

    A GPU's products and convolutions are in full float32 too. TF32 keeps three digits, and a
    Gaussian's score is a small difference of large terms.
    """
    with ExitStack() as stack:
        stack.enter_context(torch.inference_mode(False))
        stack.enter_context(torch.enable_grad())
        for device in filter(torch.is_autocast_enabled, ("cpu", "cuda")):
            stack.enter_context(torch.autocast(device, enabled=False))
        if torch.get_default_device().type != "cpu":
            stack.enter_context(torch.device("cpu"))
        stack.enter_context(_default_type(_float32))
        if torch.cuda.is_initialized():
            stack.enter_context(_gpu_precision(_without_tf32))
        yield


def plainly(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function` under `plain_torch`. If it gives an iterator, so is each step of that."""

    @wraps(function)
    def plain(*arguments: Any, **options: Any) -> Any:
        with plain_torch():
            answer = function(*arguments, **options)
        return _steps(answer) if isinstance(answer, Iterator) else answer

    return plain


@contextmanager
def seeded(seed: int, device: torch.device) -> Iterator[torch.Generator]:
    """Seed torch's own generators, the host's and the device's, for the block. Gives the host's.

    Layers draw their first weights and their dropout from those, and take no other.
    """
    devices, kind = ([], "cuda") if device.type == "cpu" else ([device], device.type)
    with torch.random.fork_rng(devices, device_type=kind):
        yield reseed(seed, device)


def reseed(seed: int, device: torch.device) -> torch.Generator:
    """Seed them again, inside `seeded`."""
    if device.type != "cpu":
        with selected(device):
            torch.get_device_module(device).manual_seed(seed)
    return torch.default_generator.manual_seed(seed)


def _steps(items: Iterator[Any]) -> Iterator[Any]:
    """The caller's own modes hold between the steps."""
    while True:
        with plain_torch():
            step = list(islice(items, 1))
        if not step:
            return
        yield step[0]


@contextmanager
def _float32() -> Iterator[None]:
    backends = torch.backends
    on_cpu = [getattr(backends.mkldnn, operation, None) for operation in ("matmul", "conv")]
    with ExitStack() as stack:
        stack.callback(torch.set_default_dtype, torch.get_default_dtype())
        torch.set_default_dtype(torch.float32)
        for backend in backends.cuda.matmul, *on_cpu:
            stack.callback(_restore, backend, _precision(backend))
        # torch refuses to tell one precision once a caller has set them for each backend.
        with suppress(RuntimeError):
            if (precision := torch.get_float32_matmul_precision()) != "highest":
                stack.callback(torch.set_float32_matmul_precision, precision)
                torch.set_float32_matmul_precision("highest")
        for backend in on_cpu:
            if backend is not None and _precision(backend) not in (None, "none"):
                backend.fp32_precision = "ieee"
        yield


@contextmanager
def _without_tf32() -> Iterator[None]:
    cudnn: Any = torch.backends.cudnn
    with ExitStack() as stack:
        if _precision(cudnn) is None:
            stack.callback(setattr, cudnn, "allow_tf32", cudnn.allow_tf32)
            cudnn.allow_tf32 = False
        else:
            # The first governs the others, unless the caller has set those themselves.
            for backend in cudnn, torch.backends.cuda.matmul, cudnn.conv:
                if _precision(backend) != "ieee":
                    stack.callback(_restore, backend, _precision(backend))
                    backend.fp32_precision = "ieee"
        yield


def _precision(backend: Any) -> str | None:
    """That of one of torch's back ends. Before PyTorch 2.9 they have none of their own."""
    return getattr(backend, "fp32_precision", None)


def _restore(backend: Any, before: str | None) -> None:
    # A precision that was inherited reads like one that was set, and must stay inherited.
    for value in "none", before:
        if _precision(backend) != before:
            backend.fp32_precision = value
