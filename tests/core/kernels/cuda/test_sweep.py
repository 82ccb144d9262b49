"""The Triton kernels compile to machine code for real GPUs, which takes no GPU."""

import os
import re
import subprocess
import sys

import pytest

TYPES = {
    "*i64": ["utterances", "posteriors", "path_nodes", "path_arcs"],
    "*i32": ["stages", "nodes", "arcs", "pointers"],
    "*fp64": ["weights", "alphas", "betas", "scores", "counts"],
    "*fp32": ["log_likelihoods"],
    "i32": ["pdf_count", "tiles"],
    "constexpr": ["MODE"],
}


def compile_all():
    import triton
    from triton.backends.compiler import GPUTarget
    from triton.compiler import ASTSource

    from beerlike.core.kernels.cuda import sweep

    types = {name: kind for kind, names in TYPES.items() for name in names}
    jobs = [(sweep.sweep, {"MODE": mode}, sweep.SWEEP_OPTIONS) for mode in range(3)]
    jobs += [(sweep.backtrace, {}, {}), (sweep.count_arcs, {}, {})]
    for capability in 80, 90:
        for kernel, constants, options in jobs:
            source = ASTSource(kernel, {name: types[name] for name in kernel.arg_names}, constants)
            target = GPUTarget("cuda", capability, 32)
            compiled = triton.compile(source, target=target, options=options)
            assert f".target sm_{capability}" in compiled.asm["ptx"]
            # A non-coherent load could miss what another thread wrote before the barrier.
            assert "ld.global.nc" not in compiled.asm["ptx"]
            # Only a forward sweep adds a float64 atomically, once an utterance.
            atomics = re.findall(r"(?:atom|red)\.\S*f64", compiled.asm["ptx"])
            assert len(atomics) == (constants.get("MODE") in (0, 1))
            print(compiled.asm["cubin"][1:4].decode())


def test_cubins_for_sm_80_and_sm_90(tmp_path):
    pytest.importorskip("triton")
    # Whether Triton interprets is settled on import, so this takes a process of its own.
    environment = {**os.environ, "TRITON_INTERPRET": "0", "TRITON_CACHE_DIR": str(tmp_path)}
    output = subprocess.check_output([sys.executable, __file__], env=environment, text=True)
    assert output.split() == ["ELF"] * 10


if __name__ == "__main__":
    compile_all()
