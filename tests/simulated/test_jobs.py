"""Every job runs on a simulated second device, which refuses what a GPU would.

To run a few alone: `python -m tests.simulated.jobs FOLDER hmm decode-hmm`.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from torch.utils import backend_registration

from beerlike.cli.main import build_parser

if not hasattr(backend_registration, "_DummyBackendModule"):
    pytest.skip("this PyTorch cannot take a device written in Python", allow_module_level=True)

from tests.simulated.jobs import commands

COMMANDS = dict(commands())
WITHOUT_A_DEVICE = "search", "abx"
LAPSES = {"steps_on_host", "layers_on_host", "unseeded_draws"}


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    done = subprocess.run(
        [sys.executable, "-m", "tests.simulated.jobs", folder],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"TRITON_INTERPRET": "1", "BEERLIKE_CACHE": str(folder / "cache")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return json.loads((folder / "report.json").read_text())


def answer(report, name):
    if "fault" in report[name]:
        pytest.fail(report[name]["fault"], pytrace=False)
    return report[name]["answer"]


def test_no_command_that_takes_a_device_is_left_out():
    (parsers,) = (each.choices for each in build_parser()._subparsers._group_actions)
    wanted = {name for name, parser in parsers.items() if "--device" in parser.format_usage()}
    assert {line.split()[0] for line in COMMANDS.values()} == wanted | {*WITHOUT_A_DEVICE}


@pytest.mark.parametrize("name", COMMANDS)
def test_the_job_runs_and_its_networks_run_on_the_device(report, name):
    answer(report, name)
    if name not in WITHOUT_A_DEVICE:
        assert report[name]["launches"] > 0
        assert not LAPSES & report[name].keys()


@pytest.mark.parametrize(
    ("fault", "refusal"),
    [
        ("mixing", "mixes tensors"),
        ("numpy", ".numpy() of a tensor"),
        ("tf32", "in TF32"),
        ("float64", "has float64"),
    ],
)
def test_a_planted_fault_is_caught(report, fault, refusal):
    last_line = report[f"planted_{fault}"]["fault"].splitlines()[-1]
    assert "Refused" in last_line and refusal in last_line


def test_the_device_finds_the_units_that_the_cpu_does(report):
    there, here = answer(report, "both_decodings")
    assert [row[:3] for row in there] == [row[:3] for row in here]
    assert [row[3] for row in there] == pytest.approx([row[3] for row in here], abs=0.01)


def test_decoding_leaves_the_posteriors_on_the_device(report):
    # A node, an arc and a confidence take 20 bytes, and the posteriors of 150 pdfs 600.
    assert answer(report, "bytes_for_each_decoded_frame") < 25


def test_ten_times_the_speakers_take_no_more_launches(report):
    few, many = answer(report, "launches_to_adapt")
    assert many <= 1.1 * few


def test_a_student_learns_on_the_device_and_its_seed_fixes_its_dropout(report):
    first, second = answer(report, "distilling_twice")
    assert first == second
    assert not LAPSES & report["distilling_twice"].keys()


def test_the_kernels_are_given_only_tensors_of_the_device(report):
    pytest.importorskip("triton")
    assert answer(report, "triton_launches") == [[0, 1, 2], [0, 1, 2]]
