"""Choose, for speakers with too little speech of their own, among transforms that exist already."""

from collections.abc import Mapping, Sequence

import numpy as np
import torch
from torch import Tensor

from beerlike.core.kernels.devices import map_steps, numbers_at_once, upload
from beerlike.core.kernels.expectation import pdf_scorer
from beerlike.core.kernels.mixtures import Mixtures
from beerlike.core.transforms.affine import AffineTransform
from beerlike.features.feature_set import FeatureSet

# The frames that are tried: this share of the corpus's, but at least so many, over all speakers.
SHARE_TRIED, LEAST_TRIED = 0.12, 30_000
# Of each speaker, whatever that comes to.
FEWEST_FRAMES, MOST_FRAMES = 36, 1500
# Every choice is tried on one frame in so many, and only the best few on the rest.
HEAT, FINALISTS = 3, 2
# The error in nats that a score may have. That of taking a sample is far larger.
ROUNDING = 0.05


def likeliest_transforms(
    gaussians: Tensor,
    features: FeatureSet,
    pieces: Mapping[str, Sequence[int]],
    choices: Mapping[str, Sequence[AffineTransform]],
) -> dict[str, AffineTransform]:
    """For each speaker in `choices`, the one that fits best; none if the identity fits better.

    A frame is scored by all Gaussians as one mixture. That needs no path, so a sample of the frames
    will do, and the choice costs a part of an epoch however many speakers there are.

    gaussians: (gaussians, 2 * dim + 1), as in `Mixtures`. pieces: the places of each one's speech.
    """
    names = [name for name, own in choices.items() if own and features.lengths[pieces[name]].any()]
    if not names:
        return {}
    longest = max(features.lengths[pieces[name]].sum() for name in names)
    tried = max(SHARE_TRIED * features.lengths.sum(), LEAST_TRIED) / len(names)
    count = max(int(min(tried, longest, MOST_FRAMES)), FEWEST_FRAMES)

    identity = AffineTransform.identity(features.dim)
    offered = [[identity, *choices[name]] for name in names]
    known = dict.fromkeys(transform for own in offered for transform in own)
    numbers = {transform: number for number, transform in enumerate(known)}
    table = np.full((len(names), max(map(len, offered))), -1)
    for row, own in zip(table, offered, strict=True):
        row[: len(own)] = [numbers[transform] for transform in own]

    device, judge = gaussians.device, _Judge(gaussians, list(known))
    step = max(numbers_at_once(device) // (count * len(gaussians)), 1)

    def judged(first: int) -> Tensor:
        samples = [_spread(features, pieces[name], count) for name in names[first : first + step]]
        entrants = upload(table[first : first + step], device)
        return judge.winners(upload(np.stack(samples), device), entrants)

    winners = map_steps(judged, range(0, len(names), step), device)
    chosen = zip(names, offered, torch.cat(winners).tolist(), strict=True)
    return {name: own[place] for name, own, place in chosen if place}


class _Judge:
    """Scores frames under numbered transforms. The number -1 stands for none, which never wins."""

    def __init__(self, gaussians: Tensor, transforms: Sequence[AffineTransform]) -> None:
        matrices = np.array([transform.matrix.T for transform in transforms], np.float32)
        gains = np.array([*(each.log_determinant for each in transforms), -np.inf], np.float32)
        self._matrices, self._gains = (upload(each, gaussians.device) for each in (matrices, gains))
        mixture = Mixtures(gaussians, torch.tensor([0, len(gaussians)]))
        self._score = pdf_scorer(mixture, rounding=ROUNDING)

    def winners(self, frames: Tensor, entrants: Tensor) -> Tensor:
        """(speakers,) places in `entrants`, (speakers, choices). frames: (speakers, count, dim)."""
        heat, final = frames.tensor_split([frames.shape[1] // HEAT], dim=1)
        scores, places = self._scores(heat, entrants).sort(dim=1, descending=True, stable=True)
        scores, places = scores[:, :FINALISTS], places[:, :FINALISTS]
        scores = scores + self._scores(final, entrants.gather(1, places))
        return places.gather(1, scores.argmax(1, keepdim=True))[:, 0]

    def _scores(self, frames: Tensor, entrants: Tensor) -> Tensor:
        matrices = self._matrices[entrants]
        moved = frames[:, None] @ matrices[:, :, :-1] + matrices[:, :, -1:]
        fits = self._score(moved.flatten(0, 2)).reshape(*entrants.shape, -1).sum(2)
        return fits + frames.shape[1] * self._gains[entrants]


def _spread(features: FeatureSet, places: Sequence[int], count: int) -> np.ndarray:
    """(count, dim): frames at even steps through these pieces, those of the heat first."""
    frames = np.concatenate([features[place] for place in places])
    steps = np.concatenate([np.arange((1 + turn) % HEAT, count, HEAT) for turn in range(HEAT)])
    return frames[(2 * steps + 1) * len(frames) // (2 * count)]
