"""An epoch that adapts to thousands of brief speakers, beside a plain one on the same speech.

The workload's speech is cut into speakers of 3 s, each of whom hears it through one of a few
channels. Each channel also has one speaker with speech enough for a transform to lend.
"""

import copy
from collections.abc import Iterator
from functools import partial

import numpy as np

from beerlike.core.kernels.expectation import best_paths
from beerlike.core.transforms.affine import AffineTransform
from beerlike.features.feature_set import FeatureSet
from beerlike.units.adaptation.fmllr import FmllrSettings
from beerlike.units.adaptation.speakers import LENDERS, Speakers
from beerlike.units.epochs import AdaptationSettings, DiscoveryTrainer
from benchmarks.timing import best_seconds
from benchmarks.workload import Workload

SPEAKERS, FRAMES = 2000, 300
LENDER_PIECES = 20
CHECKED = 40
ROUNDS = 2
BLOCK = 13
EPOCH = 3
LEAST_SHARE_OF_GAIN = 0.85


def against_plain_epoch(workload: Workload) -> Iterator[str]:
    features = _speakers(workload.features)
    cases = {
        "borrow a transform, as in the presets": FmllrSettings(block=BLOCK),
        "each get their own, with min_frames lowered": FmllrSettings(block=BLOCK, min_frames=100),
    }
    yield from _check(workload, features, *cases.values())
    jobs = {name: partial(_epoch, workload, features, fmllr) for name, fmllr in cases.items()}
    jobs["plain"] = partial(_epoch, workload, features, None)
    times = best_seconds(jobs, ROUNDS, workload.clock)
    for name in cases:
        taken, plain = times[name], times["plain"]
        yield (
            f"{SPEAKERS} speakers of 3 s who {name}: {taken:.2f} s, "
            f"a plain epoch {plain:.2f} s: {taken / plain:.2f}x"
        )


def _speakers(speech: FeatureSet) -> FeatureSet:
    """The brief speakers, named by their places, and then the lenders."""
    random, count = np.random.default_rng(0), SPEAKERS + LENDERS * LENDER_PIECES
    frames = np.concatenate(list(speech[: 2 * count]))
    blocks = np.arange(speech.dim) // BLOCK
    # A channel mixes dimensions in proportion to their spreads.
    mixing = (blocks[:, None] == blocks) * np.divide.outer(frames.std(0), frames.std(0))
    channels = [
        AffineTransform.centred(
            np.eye(speech.dim) + mixing * random.normal(0, 0.1, mixing.shape),
            frames.std(0) * random.normal(0, 0.2, speech.dim),
        )
        for _ in range(LENDERS)
    ]
    pieces = np.resize(frames, (count, FRAMES, speech.dim))
    return FeatureSet.from_arrays(
        {str(at): channels[at % LENDERS](piece) for at, piece in enumerate(pieces)},
        {str(at): str(at) if at < SPEAKERS else f"lender{at % LENDERS}" for at in range(count)},
    )


def _epoch(workload: Workload, features: FeatureSet, fmllr: FmllrSettings | None) -> None:
    adaptation = AdaptationSettings(epochs=(EPOCH,), fmllr=fmllr) if fmllr else AdaptationSettings()
    settings, loop = workload.settings, copy.deepcopy(workload.loop)
    DiscoveryTrainer(
        loop,
        features,
        settings.training,
        inventory=settings.inventory,
        adaptation=adaptation,
        seed=0,
    ).epoch(EPOCH)


def _check(
    workload: Workload, features: FeatureSet, borrowing: FmllrSettings, own: FmllrSettings
) -> Iterator[str]:
    """Hold some speakers' transforms to their best paths, and to fitting one speaker at a time."""
    loop, checked = workload.loop, range(0, SPEAKERS, SPEAKERS // CHECKED | 1)
    model, scale = (
        (loop.weighted(loop.loop_graph()), loop.emissions.mixtures()),
        loop.acoustic_scale,
    )
    identity = AffineTransform.identity(features.dim)

    def scores(transforms: list[AffineTransform]) -> np.ndarray:
        heard = [transform(features[at]) for transform, at in zip(transforms, checked, strict=True)]
        paths = [score for score, *_ in best_paths(*model, heard, scale=scale)]
        return np.array(paths) / (scale * FRAMES) + [each.log_determinant for each in transforms]

    found = Speakers(borrowing).adapted(loop, features).transforms.by_speaker
    choices = [identity, *(found[f"lender{number}"] for number in range(LENDERS))]
    every = np.array([scores([choice] * len(checked)) for choice in choices])
    gain = (scores([found.get(str(at), identity) for at in checked]) - every[0]).mean()
    most = (every.max(axis=0) - every[0]).mean()
    if not gain >= LEAST_SHARE_OF_GAIN * most > 0:
        raise SystemExit(f"error: borrowing gains {gain:.2f} of {most:.2f} nats; not timing it")
    yield f"borrowing gains {gain:.2f} nats a frame; trying each choice's best path, {most:.2f}"

    together = Speakers(own).adapted(loop, features.subset(checked)).transforms.by_speaker
    alone = [Speakers(own).adapted(loop, features.subset([at])).transforms for at in checked[:4]]
    pairs = [
        (each.matrix, together[name].matrix)
        for one in alone
        for name, each in one.by_speaker.items()
    ]
    error = max((np.abs(first - second).max() for first, second in pairs), default=np.nan)
    if not error < 1e-3:
        raise SystemExit(f"error: transforms fitted together are off by {error:.0e}; not timing it")
    yield f"transforms fitted together differ from those fitted alone by {error:.0e}"
