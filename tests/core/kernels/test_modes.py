import pytest
import torch
from torch import backends

from beerlike.core.kernels.modes import plain_torch

if not hasattr(backends.cudnn, "conv"):
    pytest.skip("needs the precision settings of PyTorch 2.9", allow_module_level=True)

OPERATIONS = backends.cuda.matmul, backends.cudnn.conv, backends.mkldnn.matmul, backends.mkldnn.conv


def precisions():
    return [operation.fp32_precision for operation in OPERATIONS]


def state():
    """The precisions, now and as they would follow a later change of the general one."""
    general, seen = backends.fp32_precision, [backends.cudnn.fp32_precision]
    for value in "ieee", "tf32", general:
        backends.fp32_precision = value
        seen += precisions()
    return seen


@pytest.mark.parametrize(
    ("owner", "name", "lowered", "plain"),
    [
        (backends, "fp32_precision", "none", "none"),  # Convolutions take TF32 unasked.
        (backends, "fp32_precision", "tf32", "none"),
        (backends.cuda.matmul, "fp32_precision", "tf32", "none"),
        (backends.mkldnn.matmul, "fp32_precision", "bf16", "none"),
        (backends.cuda.matmul, "allow_tf32", True, False),
    ],
)
def test_tf32_is_off_inside_and_as_it_was_afterwards(monkeypatch, owner, name, lowered, plain):
    monkeypatch.setattr(torch.cuda, "is_initialized", lambda: True)
    setattr(owner, name, lowered)
    try:
        before = state()
        with plain_torch():
            assert set(precisions()) <= {"ieee", "none"}
        assert state() == before
    finally:
        setattr(owner, name, plain)
