import sys
from contextlib import nullcontext
from types import SimpleNamespace

import pytest
import torch

from beerlike.core.kernels import devices
from beerlike.errors import BeerlikeError


@pytest.mark.parametrize(("system", "cause"), [("win32", "Triton"), ("darwin", "Macs")])
def test_a_system_with_no_gpu_kernels_is_told_why_and_keeps_its_cpu(monkeypatch, system, cause):
    monkeypatch.setattr(devices, "sys", SimpleNamespace(platform=system))
    with pytest.raises(BeerlikeError, match=f"{cause}.*Use --device cpu"):
        devices.resolve_device("cuda")
    assert devices.resolve_device("cpu").type == "cpu"


@pytest.mark.parametrize(
    ("version", "compiler", "message"),
    [
        ("3.2.0", sys.executable, "needs Triton 3.3 or newer, and this is 3.2.0.*torch>=2.7"),
        ("3.10.0+git", "no-such-compiler", "Triton needs a C compiler.*Install gcc"),
        ("3.3.0", sys.executable, None),
    ],
)
def test_a_triton_that_cannot_work_is_refused(monkeypatch, version, compiler, message):
    monkeypatch.setattr(devices, "sys", SimpleNamespace(platform="linux"))
    for name in "is_available", "device_count", "init":
        monkeypatch.setattr(torch.cuda, name, lambda: 1)
    monkeypatch.setitem(sys.modules, "triton", SimpleNamespace(__version__=version))
    monkeypatch.setenv("CC", compiler)
    with pytest.raises(BeerlikeError, match=message) if message else nullcontext():
        assert devices.resolve_device("cuda:0") == torch.device("cuda", 0)
