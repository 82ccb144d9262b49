"""Set aside the modes that a calling program may have put torch in."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import wraps
from itertools import islice
from typing import Any

import torch

from beerlike.threads import Shared

_default_type = Shared()


@contextmanager
def plain_torch() -> Iterator[None]:
    """No inference mode or autocast inside the block, and by default full float32 on the CPU."""
    with ExitStack() as stack:
        stack.enter_context(torch.inference_mode(False))
        stack.enter_context(torch.enable_grad())
        for device in filter(torch.is_autocast_enabled, ("cpu", "cuda")):
            stack.enter_context(torch.autocast(device, enabled=False))
        if torch.get_default_device().type != "cpu":
            stack.enter_context(torch.device("cpu"))
        stack.enter_context(_default_type(_float32))
        yield


def plainly(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function` under `plain_torch`. If it gives an iterator, so is each step of that."""

    @wraps(function)
    def plain(*arguments: Any, **options: Any) -> Any:
        with plain_torch():
            answer = function(*arguments, **options)
        return _steps(answer) if isinstance(answer, Iterator) else answer

    return plain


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
    with ExitStack() as stack:
        stack.callback(torch.set_default_dtype, torch.get_default_dtype())
        torch.set_default_dtype(torch.float32)
        # torch refuses to tell one precision once a caller has set them for each backend.
        with suppress(RuntimeError):
            if (precision := torch.get_float32_matmul_precision()) != "highest":
                stack.callback(torch.set_float32_matmul_precision, precision)
                torch.set_float32_matmul_precision("highest")
        yield
