import os

import pytest
import torch

if not torch.cuda.is_available():
    os.environ["TRITON_INTERPRET"] = "1"


@pytest.fixture(params=["numba", "reference", "triton"])
def backend(request):
    if request.param == "triton":
        pytest.importorskip("triton")
    return request.param


@pytest.fixture
def device(backend):
    """Triton runs on a GPU where there is one, and else in its interpreter."""
    return "cuda" if backend == "triton" and torch.cuda.is_available() else "cpu"
