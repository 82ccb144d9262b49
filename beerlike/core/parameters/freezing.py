"""`requires_grad_(False)` for modules that learn without a gradient.

That method, on any module, only sets a flag on the torch parameters inside it. A conjugate
posterior lies in buffers, so it carries an empty torch parameter as its switch.
"""

from typing import Any

import torch
from torch import nn

SWITCH = "learns"


def add_switch(module: nn.Module) -> None:
    """Give `module` a switch, which is no part of its `state_dict`."""
    if SWITCH not in module._parameters:
        module.register_parameter(SWITCH, nn.Parameter(torch.empty(0)))
        module.register_state_dict_post_hook(_leave_out)
        module.register_load_state_dict_pre_hook(_keep)


def is_frozen(module: nn.Module) -> bool:
    """Whether `module` could learn, but has been told not to."""
    flags = [weights.requires_grad for weights in module.parameters()]
    return bool(flags) and not any(flags)


def frozen_mark(module: nn.Module) -> str:
    """What ends the line of a module when it is printed."""
    return ", frozen" if is_frozen(module) else ""


def _leave_out(module: nn.Module, state: dict[str, Any], prefix: str, _: Any) -> None:
    del state[prefix + SWITCH]


def _keep(module: nn.Module, state: dict[str, Any], prefix: str, *_: Any) -> None:
    state[prefix + SWITCH] = module.get_parameter(SWITCH)
