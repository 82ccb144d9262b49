"""Every job, with `--device cuda` and `--device mps` standing for the simulated device.

`python -m tests.simulated.jobs FOLDER [JOB ...]` runs them in FOLDER, and writes report.json there.
"""

import contextlib
import io
import json
import shlex
import sys
import traceback
from functools import partial
from pathlib import Path
from unittest.mock import patch

import torch
import yaml

from beerlike.choices import LOOP_MODELS, MODELS
from beerlike.cli.main import INTERRUPTED, main
from beerlike.core.kernels import devices, inference, reference
from beerlike.core.transforms import likelihood
from beerlike.corpus.synthetic import synthesise
from beerlike.storage.checkpoints import Checkpoints
from tests.simulated import checks, device
from tests.tiny_encoders import tiny_pretrained, tiny_recogniser

FEW_STEPS = {"epochs": 2, "adam_steps": 1}
LOOP = {"inventory": {"truncation": 6}, "training": FEW_STEPS}
ADAPTING = {"adaptation": {"epochs": [2], "fmllr": {"block": 13, "min_frames": 250}}}
SOURCES = {"loop": {"speech": {"gaussians": 1}}, "flat_start": {"epochs": 1}}
SUBSPACE = {"subspace": {"dim": 3, "language_dim": 2}, "training": FEW_STEPS | {"epochs": 1}}
BOTTLENECK = {"shape": {"width": 8, "dim": 4}, "steps": 2, "examples": 2}
SYSTEMS = [{"dim": 4}, {"transform": "pca", "dim": 3, "context": 1, "kind": "mfcc"}]
# A model that is not named here is run as its preset has it.
SETTINGS = {
    "default": {"inventory": {"truncation": 12}, "training": {"epochs": 2}} | ADAPTING,
    "fast": {"inventory": {"truncation": 6}, "guide": {"training": FEW_STEPS}},
    "hmm": {"inventory": {"units": 5}} | ADAPTING,
    "shmm": LOOP | {"subspace": {"finetune": True}},
    "hshmm": LOOP,
    "dpgmm": {"dpgmm": {"systems": SYSTEMS, "sampler": {"sweeps": 3}}},
    "vae-hmm": {"inventory": {"truncation": 6}} | ADAPTING,
    "train-hmm": SOURCES | {"training": {"epochs": 1}},
    "train-shmm": SOURCES | SUBSPACE | {"subspace": {"dim": 3}},
    "train-hshmm": SOURCES | SUBSPACE,
    "bottleneck": SOURCES | {"bottleneck": BOTTLENECK},
    "transcribe": {"effort": 0.01, "rounds": 1},
    "words": {"chains": 1, "sweeps": 2, "epochs": 1, "rounds": 2, "round_sweeps": 2},
    "run": {"data": "speech", "discover": {"model": "shmm"} | LOOP},
}


def commands():
    """Each job's name, which is also its folder's, and its command line. Order matters."""

    def job(name, line, settings=None):
        config = f" --config {settings or name}.yaml" if (settings or name) in SETTINGS else ""
        return name, f"{line} -o {name} --device cuda{config}"

    yield job("default", "discover speech --tones 2")
    yield job("fast", "discover speech --preset fast")
    yield job("pretrained", "discover more --encoder whisper", "default")
    yield job("best", "transcribe partly --encoder whisper --preset best", "transcribe")
    for model in MODELS:
        yield job(model, f"discover speech --model {model} --epochs 2")
    for model in "default", *MODELS:
        yield job(f"decode-{model}", f"decode {model} more")
        yield job(f"posteriors-{model}", f"posteriors {model} more")
    yield job("combined", "posteriors hmm partly --combine dpgmm")
    for model in LOOP_MODELS:
        yield job(f"train-{model}", f"train speech other --model {model}")
    yield job("bottleneck", "train speech --features bottleneck --epochs 1")
    yield job("train-encoder", "train speech --encoder tiny", "train-hmm")
    yield job("own-subspace", "discover more --model hshmm --subspace train-hshmm", "hshmm")
    yield job("align", "align train-shmm speech --language speech")
    yield job("decode-language", "decode train-hmm more --language speech")
    yield job("transcribe", "transcribe partly --encoder tiny")
    yield job("decode-transcriber", "decode transcribe more")
    yield job("words", "words default --acoustic-update")
    yield "run", "run run.yaml -o run --device cuda"
    yield "add", "add default more --device cuda"
    for name, line, settings in (
        ("discover", "discover more --encoder whisper", "default"),
        ("decode", "decode default more", "none"),
        ("bottleneck", "train speech --features bottleneck --epochs 1", "bottleneck"),
        ("transcribe", "transcribe partly --encoder tiny", "transcribe"),
    ):
        name, line = job(f"mps-{name}", line, settings)
        yield name, line.replace("cuda", "mps --jobs 2")
    yield "gpucheck", "gpucheck"
    # These two have no --device. They take what the device has made.
    yield "search", "search default speech/audio/speaker1/speaker1_0000.wav --start 0.4 --end 1"
    yield "abx", "abx combined --reference partly/phones.ctm"


def run(line):
    """Stop the command after the first checkpoint of each name, so that it must also go on."""
    keep, seen = Checkpoints.keep, set()

    def keep_and_stop(checkpoints, name, snapshot):
        keep(checkpoints, name, snapshot)
        if checkpoints.folder and name not in seen:
            seen.add(name)
            raise KeyboardInterrupt

    if "--device mps" in line:
        device.as_metal.set()
    with (
        patch.object(Checkpoints, "keep", keep_and_stop),
        contextlib.redirect_stderr(io.StringIO()) as errors,
    ):
        while (code := main([*shlex.split(line), "-q"])) == INTERRUPTED:
            pass
    assert code == 0, errors.getvalue()


def write_inputs():
    synthesise(11, speakers=2).write(Path("speech"))
    synthesise(4, language=1).write(Path("other"))
    more = synthesise(6, speakers=1, seed=1)
    for table in more.audio, more.speakers, more.phones, more.words:
        table.update({f"more-{name}": table.pop(name) for name in list(table)})
    more.write(Path("more"))
    text = synthesise(40).write(Path("partly")) / "text"
    text.write_text("".join(text.read_text().splitlines(keepends=True)[:-2]))
    tiny_recogniser(Path("tiny"))
    tiny_pretrained(Path("whisper"))
    for name, settings in SETTINGS.items():
        Path(f"{name}.yaml").write_text(yaml.safe_dump(settings))


def stand_in_for_cuda():
    """`cuda` means the simulated device, whose recursions are the CPU's compiled ones."""
    simulated, resolve = device.install(), devices.resolve_device
    devices.resolve_device = lambda name: simulated if name == "cuda" else resolve(name)
    devices._metal = lambda: simulated
    torch.cuda.is_initialized = lambda: True
    likelihood.MAX_PASSES = 2  # Operations are slow here, and later passes only repeat them.

    def on_device(name):
        slow, quick = getattr(reference, name), getattr(inference, name)

        def run(graphs, scores, lengths):
            if scores.device != simulated:
                return slow(graphs, scores, lengths)
            found = quick(graphs, scores.host, lengths)
            return type(found)(*(part.to(simulated) for part in found))

        return run

    for name in "forward_backward", "viterbi":
        setattr(reference, name, on_device(name))

    # Only now, since it takes `resolve_device` by name.
    from beerlike.experiments import gpucheck

    gpucheck.UNITS, gpucheck.LENGTHS, gpucheck.COPIES = 4, (1, 2), {simulated.type: 1}
    return simulated


def outcome(job):
    """The job's `answer` or its `fault`, and the traffic that it caused."""
    device.traffic.clear()
    device.as_metal.clear()
    before = device.generator.get_state()
    try:
        found = {"answer": job()}
    except Exception:
        found = {"fault": traceback.format_exc()}
    if not torch.equal(device.generator.get_state(), before):
        found["unseeded_draws"] = True
    return found | device.traffic


if __name__ == "__main__":
    folder, *chosen = sys.argv[1:]
    simulated = stand_in_for_cuda()
    jobs = {name: partial(run, line) for name, line in commands()}
    jobs |= {name: partial(check, simulated) for name, check in checks.CHECKS.items()}
    with contextlib.chdir(folder):
        write_inputs()
        report = {name: outcome(jobs[name]) for name in chosen or jobs}
        Path("report.json").write_text(json.dumps(report, indent=1))
