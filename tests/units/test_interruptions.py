"""Real processes, really killed, alone and under torchrun."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import yaml
from numba.core.registry import cpu_target

import beerlike
from beerlike.core.kernels.compile import _DependencyCache
from beerlike.formats.table import read_table
from beerlike.storage import atomic
from beerlike.storage.model_files import read_model, read_snapshot

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses signals and /proc")

# Everything that a checkpoint must hold is in use: Adam, random draws, batches, speakers, merges.
BUSY = {
    "model": "shmm",
    "subspace": {"samples": 1},
    "loop": {"phonotactics": "bigram", "learn_durations": True},
    "inventory": {"truncation": 20, "units": 12, "merge_epochs": [2, 4, 6]},
    "adaptation": {"epochs": [2, 5]},
    "training": {
        "epochs": 9,
        "adam_steps": 5,
        "batch_frames": 4000,
        "stochastic_epochs": 5,
        "bigram_from": 3,
    },
}
ALONE = [sys.executable, "-m", "beerlike"]
TWO_RANKS = [
    *(sys.executable, "-m", "torch.distributed.run", "--standalone", "--nproc-per-node=2"),
    *("--local-addr=127.0.0.1", "-m", "beerlike"),
]


@pytest.fixture(autouse=True)
def interruptible():
    """A shell starts a background job with SIGINT ignored, which our children would inherit."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


def start(launcher, *arguments):
    return subprocess.Popen(
        [*launcher, *map(str, arguments)],
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"GLOO_SOCKET_IFNAME": "lo"},
    )


def finish(launcher, *arguments):
    process = start(launcher, *arguments)
    messages = process.communicate(timeout=240)[1]
    assert process.returncode == 0, messages
    return messages


def wait_for_epoch(process, out, number):
    checkpoint = out / "checkpoints" / "epoch.safetensors"
    while not checkpoint.exists() or len(read_snapshot(checkpoint).description["epochs"]) < number:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.01)


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    path = tmp_path_factory.mktemp("config") / "busy.yaml"
    path.write_text(yaml.safe_dump(BUSY))
    return path


@pytest.fixture(scope="module")
def unbroken(speech, busy):
    beerlike.discover(speech, busy.parent / "out", config=busy)
    return (busy.parent / "out" / "units.ctm").read_text()


def test_a_killed_run_goes_on_to_the_units_of_an_unbroken_one(
    speech, busy, unbroken, tmp_path, cli
):
    command = "discover", speech, "-o", tmp_path, "--config", busy
    for epoch, stop in ((1, signal.SIGINT), (3, signal.SIGTERM), (5, signal.SIGKILL)):
        process = start(ALONE, *command)
        wait_for_epoch(process, tmp_path, epoch)
        process.send_signal(stop)
        messages = process.communicate()[1]
        assert "Traceback" not in messages
        assert ("the same command" in messages) == (stop != signal.SIGKILL)
        assert process.returncode == (130 if stop == signal.SIGINT else -stop)
        assert not (tmp_path / "units.ctm").exists()
    assert "another run that has not finished" in cli(*command, "--seed", 1)[1]
    assert "going on after epoch" in cli(*command)[1]
    assert (tmp_path / "units.ctm").read_text() == unbroken


def test_ctrl_c_while_a_kernel_loads_takes_effect_after_it(monkeypatch):
    loaded = []

    def load(*_):
        signal.raise_signal(signal.SIGINT)
        loaded.append(True)

    monkeypatch.setattr(_DependencyCache, "_load_overload", load)
    with pytest.raises(KeyboardInterrupt):
        _DependencyCache(finish).load_overload((), cpu_target.target_context)
    assert loaded and signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_disk_that_fills_at_each_write_in_turn_loses_nothing(
    speech, busy, unbroken, tmp_path, cli, monkeypatch
):
    replace, failed = Path.replace, set()

    def full_once(partial, path):
        if path.is_relative_to(tmp_path) and path not in failed:
            failed.add(path)
            raise OSError(28, "No space left on device")
        return replace(partial, path)

    monkeypatch.setattr(atomic.Path, "replace", full_once)
    for _ in range(30):
        code, messages = cli("discover", speech, "-o", tmp_path, "--config", busy)
        if code == 0:
            break
        assert "No space left on device" in messages
    assert {"epoch.safetensors", "model.json", "units.ctm"} <= {path.name for path in failed}
    assert (tmp_path / "units.ctm").read_text() == unbroken
    assert len(read_table(tmp_path / "epochs.tsv")) == 9


@pytest.mark.parametrize("job", ["discover", "train"])
def test_two_ranks_gather_the_statistics_of_one(speech, tmp_path, cli, job):
    """After one epoch, a conjugate posterior is the prior plus that epoch's statistics."""
    config = tmp_path / "config.yaml"
    config.write_text("flat_start: {epochs: 0}" if job == "train" else "")
    command = job, speech, "--model", "hmm", "--epochs", 1, "--config", config, "-o"
    assert cli(*command, tmp_path / "one")[0] == 0
    finish(TWO_RANKS, *command, tmp_path / "two")
    one, two = (read_model(tmp_path / name, "model").arrays for name in ("one", "two"))
    for name, array in one.items():
        difference = abs(two[name].astype(float) - array).max(initial=0)
        assert difference <= 1e-5 * abs(array.astype(float)).max(initial=0), name


def test_a_rank_that_dies_ends_the_job_and_the_rerun_goes_on(speech, busy, tmp_path):
    command = "discover", speech, "-o", tmp_path, "--config", busy
    process = start(TWO_RANKS, *command)
    wait_for_epoch(process, tmp_path, 2)
    workers = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    os.kill(int(workers[-1]), signal.SIGKILL)
    messages = process.communicate(timeout=60)[1]
    assert process.returncode != 0
    assert "Run the same command again" in messages
    assert "going on after epoch" in finish(TWO_RANKS, *command)
    assert len(read_table(tmp_path / "epochs.tsv")) == 9
