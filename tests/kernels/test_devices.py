from types import SimpleNamespace

import pytest

from beerlike.errors import BeerlikeError
from beerlike.kernels import devices


@pytest.mark.parametrize(("system", "cause"), [("win32", "Triton"), ("darwin", "Macs")])
def test_a_system_with_no_gpu_kernels_is_told_why_and_keeps_its_cpu(monkeypatch, system, cause):
    monkeypatch.setattr(devices, "sys", SimpleNamespace(platform=system))
    with pytest.raises(BeerlikeError, match=f"{cause}.*Use --device cpu"):
        devices.resolve_device("cuda")
    assert devices.resolve_device("cpu").type == "cpu"
