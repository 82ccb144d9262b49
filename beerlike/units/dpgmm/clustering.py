"""Cluster a corpus's speech frames with the DPGMM sampler."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from beerlike.core.selection import draw
from beerlike.errors import BeerlikeError
from beerlike.features.feature_set import FeatureSet
from beerlike.progress import track
from beerlike.units.dpgmm.collapsed import CollapsedSampler
from beerlike.units.dpgmm.full_mixture import FullMixture
from beerlike.units.dpgmm.sampler import SamplerSettings, SubclusterSampler


def speech_masks(features: FeatureSet) -> list[np.ndarray]:
    """Each piece's frames that are no pause; all of them in a corpus of nothing but pauses."""
    masks = [~features.pauses(index) for index in range(len(features))]
    return masks if any(mask.any() for mask in masks) else [~mask for mask in masks]


def draw_speech(features: FeatureSet, count: int, rng: np.random.Generator) -> np.ndarray:
    """Up to `count` frames of speech from all over the corpus: (frames, dim)."""
    places = [np.flatnonzero(mask) for mask in speech_masks(features)]
    ends = np.cumsum([len(each) for each in places])
    chosen = np.zeros(ends[-1], dtype=bool)
    chosen[rng.choice(len(chosen), min(count, len(chosen)), replace=False)] = True
    kept = (own[wanted] for own, wanted in zip(places, np.split(chosen, ends[:-1]), strict=True))
    return np.concatenate([features[index][own] for index, own in enumerate(kept) if len(own)])


class Excerpt:
    """The speech of whole pieces drawn at random, about `count` frames of it, end to end.

    speakers: (frames,), a number for each frame's.
    """

    def __init__(self, features: FeatureSet, count: int, rng: np.random.Generator) -> None:
        masks = speech_masks(features)
        sizes = np.array([mask.sum() for mask in masks])
        chosen = draw(sizes, count, rng)
        self._masks = {index: masks[index] for index in chosen.tolist()}
        names = [features.pieces[at].speaker for at in chosen]
        self.speakers = np.unique(names, return_inverse=True)[1].repeat(sizes[chosen])

    def frames(self, features: FeatureSet) -> np.ndarray:
        """(frames, dim), from any features with the same pieces."""
        return np.concatenate([features[index][mask] for index, mask in self._masks.items()])


def fit_dpgmm(
    frames: np.ndarray | Tensor,
    settings: SamplerSettings | None = None,
    *,
    seed: int = 0,
    device: torch.device | str = "cpu",
    **keys: Any,
) -> FullMixture:
    """Cluster (frames, dim) with a Dirichlet process mixture of full-covariance Gaussians.

    It gives the mixture after the sampler's last sweep. keys: `sweeps`, `concentration` and
    `exact`, as in `dpgmm.sampler`, laid over `settings`.
    """
    settings = SamplerSettings.parse((settings or SamplerSettings()).completed(keys), "fit_dpgmm")
    frames = torch.as_tensor(frames).detach().to(device)
    if frames.ndim != 2 or not frames.numel() or not frames.isfinite().all():
        raise BeerlikeError("fit_dpgmm: give one matrix of finite numbers, with a row a frame.")
    kind = CollapsedSampler if settings.exact else SubclusterSampler
    sampler = kind(frames, concentration=settings.concentration, seed=seed)
    for _ in track(range(settings.sweeps), "sampling", settings.sweeps):
        sampler.sweep()
    return sampler.mixture()
