import gc
import importlib

import numba
import pytest

from beerlike.core.kernels import compile
from beerlike.recognisers.job import start_job
from beerlike.units import warm_up

SOURCE = """
from beerlike.core.kernels.compile import kernel
@kernel
def doubled(value):
    return 2 * value
"""


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Imports a module whose kernel has never been compiled, in place of the package's own."""
    name = f"fresh_{tmp_path.name}"
    (tmp_path / f"{name}.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(warm_up, "_KERNELS", name)
    return importlib.import_module(name)


@pytest.mark.parametrize(("call", "hits"), [("doubled(1)", 1), ("missing()", 0)])
def test_a_kernel_comes_from_the_other_process_unless_that_fails(fresh, monkeypatch, call, hits):
    monkeypatch.setattr(warm_up, "_TINY_JOB", f"import {fresh.__name__} as own; own.{call}")
    with start_job(2, "cpu", False) as job, warm_up.compiling_meanwhile(job):
        assert fresh.doubled(21) == 42
    assert len(fresh.doubled.stats.cache_hits) == hits
    assert not compile.needs_compiling(fresh.__name__)


def test_the_other_process_ends_with_the_job(fresh, monkeypatch):
    monkeypatch.setattr(warm_up, "_TINY_JOB", "import time; time.sleep(600)")
    with start_job(2, "cpu", False) as job, warm_up.compiling_meanwhile(job):
        (process,) = compile._compilers
    assert process.returncode is not None


def test_the_tiny_job_runs_and_an_empty_cache_of_its_kernels_is_noticed(monkeypatch):
    for name in "set_threshold", "freeze":
        monkeypatch.setattr(gc, name, lambda *given: None)
    exec(warm_up._TINY_JOB)
    assert not compile.needs_compiling(warm_up._KERNELS)
    monkeypatch.setattr(numba.core.caching.IndexDataCacheFile, "_load_index", lambda self: {})
    assert compile.needs_compiling(warm_up._KERNELS)
