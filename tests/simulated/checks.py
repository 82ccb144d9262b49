"""What is measured on the simulated device beside the jobs. Each takes it, and gives plain data."""

from pathlib import Path
from unittest.mock import patch

import numpy as np
import torch

import beerlike
from beerlike.core.kernels import batched, expectation, inference
from beerlike.core.kernels.modes import plain_torch, seeded
from beerlike.corpus.load import load_corpus
from beerlike.encoders.pretrained import Weights
from beerlike.experiments.drawn_speech import DrawnSpeaker, phone_loop
from beerlike.features.feature_set import FeatureSet
from beerlike.storage.checkpoints import NO_CHECKPOINTS
from beerlike.units.adaptation.fmllr import FmllrSettings
from beerlike.units.adaptation.speakers import Speakers
from recipes.encoder import distillation
from recipes.encoder.teaching import Layers, TaughtSources
from tests.simulated.device import DeviceTensor, as_metal, refuse, traffic


def decoded(device="cuda"):
    result = beerlike.decode("hmm", "more", device=device)
    return [row for rows in result.units.values() for row in rows]


def planted_mixing(device):
    with patch.object(batched, "upload", lambda values, device: torch.as_tensor(values)):
        decoded()


def planted_numpy(device):
    with patch.object(batched, "_on_host", lambda paths, batch: paths.scores.numpy()):
        decoded()


def planted_tf32(device):
    with patch("beerlike.core.kernels.modes._without_tf32", torch.no_grad):
        beerlike.decode("default", "other", device="cuda")


def planted_float64(device):
    as_metal.set()
    decoded()


def both_decodings(device):
    return decoded(), decoded("cpu")


def bytes_for_each_decoded_frame(device):
    voice = DrawnSpeaker(50, np.random.default_rng(0), dim=2)
    graph, frames = phone_loop(50, np.random.default_rng(0)), voice.say(100)[1]
    list(expectation.decode(graph, voice.mixtures(device), [frames], np.arange(150) // 3))
    return traffic["bytes"] / len(frames)


def launches_to_adapt(device):
    """For few speakers and for many, of whom half have their own transform and half borrow."""
    model, launches = beerlike.load_model("hmm").to(device), []
    frames = np.concatenate(list(model.prepare(load_corpus("speech"))))
    for count in 8, 80:
        speech = {str(at): frames[at : at + (50, 500)[at % 2]] for at in range(count)}
        features = FeatureSet.from_arrays(speech, {name: name for name in speech})
        traffic.clear()
        found = Speakers(FmllrSettings(block=3, min_frames=60)).adapted(model.loop, features)
        assert len(found.transforms.by_speaker) >= count // 2
        launches.append(traffic["launches"])
    return launches


@patch.object(distillation, "LDA_BATCHES", 1)
@plain_torch()
def distilling_twice(device):
    """The fingerprints of two students with dropout."""
    weights, shape = Weights.find("whisper"), {"width": 128, "blocks": 1}
    weights.to(device)
    lesson = TaughtSources.prepare([Path("other")], weights, Layers(), 0, NO_CHECKPOINTS)
    settings = distillation.DistillationSettings(
        student=shape, phones=shape, dropout=0.5, steps=2, examples=1
    )
    first = distillation.DistillationSettings(phones=shape, steps=1, examples=1)
    guide, fingerprints = lesson.teach(first, 0, NO_CHECKPOINTS).network, []
    for unrelated in 1, 2:
        with seeded(unrelated, device):
            fingerprints.append(lesson.teach(settings, 0, NO_CHECKPOINTS, guide).fingerprint)
    return fingerprints


def triton_launches(device):
    """The host's side of the Triton back end, whose kernels run in the interpreter."""
    from beerlike.core.kernels.cuda.inference import _Batch

    def unwrapped(value):
        if type(value) is torch.Tensor:
            refuse("a kernel is given a tensor of the host")
        return value.host if isinstance(value, DeviceTensor) else value

    def launch(batch, kernel, *arguments, **options):
        original(batch, kernel, *map(unwrapped, arguments), **options)

    original, graph = _Batch.launch, phone_loop(1, np.random.default_rng(0))
    problem = graph, torch.zeros(3, 3, device=device), [3]
    with patch.object(_Batch, "launch", launch):
        found = inference.forward_backward(*problem, backend="triton")
        best = inference.viterbi(*problem, backend="triton")
    assert traffic["bytes"] == 0, "the host waits for the device"
    return found.pdfs.argmax(1).tolist(), best.nodes.tolist()


CHECKS = {
    check.__name__: check
    for check in (
        *(planted_mixing, planted_numpy, planted_tf32, planted_float64, both_decodings),
        *(bytes_for_each_decoded_frame, launches_to_adapt, distilling_twice, triton_launches),
    )
}
