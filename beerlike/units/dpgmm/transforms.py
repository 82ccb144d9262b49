"""The stages of a supervised recogniser's training, run on pseudo-labels for their transforms."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import torch
from torch import Tensor

from beerlike.core.graphs.inventory import Inventory
from beerlike.core.graphs.loops import unigram_loop
from beerlike.core.graphs.topology import Topology
from beerlike.core.kernels.mixtures import Mixtures
from beerlike.core.transforms.affine import AffineTransform
from beerlike.core.transforms.likelihood import accumulate_mllt, solve_mllt
from beerlike.core.transforms.projections import Moments, solve_lda
from beerlike.errors import BeerlikeError
from beerlike.features.feature_set import FeatureSet
from beerlike.features.sampling import sample_by_speaker
from beerlike.threads import one_each, ordered_map
from beerlike.units.adaptation.fmllr import (
    AlignedSpeaker,
    FmllrSettings,
    SpeakerTransforms,
    estimate_speaker_transforms,
    fit_speakers,
)
from beerlike.units.dpgmm.clustering import speech_masks
from beerlike.units.start.pseudo_labels import BLOCK_FRAMES, PseudoAlignment, one_hot

Matrix: TypeAlias = np.ndarray | Tensor

ALIGNMENT_ROUNDS = 2
MLLT_ROUNDS = 2
SAT_ROUNDS = 3
ADAPTATION_ROUNDS = 3
FREE_STATE = Topology(states=1, gaussians=1, self_loop=0.5)


@dataclass(frozen=True, eq=False)
class CanonicalModel:
    """The tied states that speaker-adaptive training leaves, one Gaussian each.

    weights: (states, 2 * dim + 1), as in `Mixtures`. log_priors: (states,).
    """

    weights: np.ndarray
    log_priors: np.ndarray

    def adapt(self, features: FeatureSet, settings: FmllrSettings) -> SpeakerTransforms:
        """Each speaker's transform, with no transcript: any state may follow any other."""
        states = range(len(self.log_priors))
        inventory = Inventory([str(state) for state in states], [FREE_STATE] * len(states))
        graph = unigram_loop(inventory, states).weighted(
            np.append(np.log(inventory.probabilities), 0), np.append(self.log_priors, 0)
        )
        sample = sample_by_speaker(features, settings.max_frames)
        chosen = features.subset(index for indices in sample.values() for index in indices)
        masks = {str(index): mask for index, mask in enumerate(speech_masks(chosen)) if mask.any()}
        speech = FeatureSet.from_arrays(
            {index: chosen[int(index)][mask] for index, mask in masks.items()},
            {index: chosen.pieces[int(index)].speaker for index in masks},
        )
        mixtures = Mixtures(torch.tensor(self.weights), torch.arange(len(states) + 1))
        transforms = SpeakerTransforms()
        for _ in range(ADAPTATION_ROUNDS):
            transforms = estimate_speaker_transforms(
                graph, mixtures, speech, settings, current=transforms
            )
        return transforms


class SpeakerAdaptation(NamedTuple):
    """Each speaker's transform, by name, and the model of the frames that they all give."""

    transforms: dict[str, AffineTransform]
    model: CanonicalModel


def fit_tied_states(frames: Matrix, labels: Matrix, states: int = 500) -> PseudoAlignment:
    """Train HMMs on the runs of frame labels, and align the frames to at most `states` tied states.

    `fit_lda`, `fit_mllt` and `fit_fmllr` take the alignment in place of labels, as the paper does.
    frames: (frames, dim), in the order of time. labels: (frames,), integers from 0.
    """
    frames, classes = _checked(frames, labels)
    alignment = PseudoAlignment.from_labels(classes.pdfs)
    for _ in range(ALIGNMENT_ROUNDS):
        alignment = alignment.realigned(frames)
    return alignment.tied(frames, states).realigned(frames)


def fit_lda(frames: Matrix, labels: Matrix | PseudoAlignment, dim: int) -> AffineTransform:
    """Find the projection of (frames, inputs) to `dim` dimensions that best parts their labels."""
    frames, classes = _checked(frames, labels)
    pdfs, count = classes.pdfs, classes.pdf_count
    moments = (Moments.accumulate(frames[at], pdfs[at], count) for at in _blocks(frames))
    return solve_lda(reduce(add, moments), dim)


def fit_mllt(frames: Matrix, labels: Matrix | PseudoAlignment) -> AffineTransform:
    """Find the square transform under which one diagonal Gaussian fits each label's frames best."""
    frames, classes = _checked(frames, labels)
    transform = AffineTransform.identity(frames.shape[1])
    posteriors = one_hot(classes.pdfs, classes.pdf_count)
    for _ in range(MLLT_ROUNDS):
        current = transform(frames)
        weights = classes.mixtures(current).weights.numpy()
        blocks = ((current[at], posteriors[at], weights) for at in _blocks(frames))
        with one_each():
            update = solve_mllt(
                reduce(add, ordered_map(lambda each: accumulate_mllt(*each), blocks))
            )
        if update:
            transform = transform.then(update)
    return transform


def fit_fmllr(
    frames: Matrix,
    labels: Matrix | PseudoAlignment,
    speakers: Sequence[Any] | Matrix,
    settings: FmllrSettings | None = None,
) -> SpeakerAdaptation:
    """Find each speaker's transform toward one model of the labels: speaker-adaptive training.

    speakers: (frames,), each frame's. One with too few frames gets the identity.
    """
    frames, classes = _checked(frames, labels)
    names, owners = np.unique(speakers, return_inverse=True)
    if len(owners) != len(frames):
        raise BeerlikeError(f"there are {len(owners)} speakers for {len(frames)} frames.")
    places = {name: np.flatnonzero(owners == at) for at, name in enumerate(names.tolist())}
    adapted, transforms = frames.copy(), dict[str, AffineTransform]()
    for _ in range(SAT_ROUNDS):
        mixtures, pdfs = classes.mixtures(adapted), classes.pdfs
        aligned = (
            AlignedSpeaker(name, frames[own], pdfs[own], transforms.get(name))
            for name, own in places.items()
        )
        for name, transform in fit_speakers(mixtures, aligned, settings or FmllrSettings()).items():
            transforms[name], adapted[places[name]] = transform, transform(frames[places[name]])
        classes = classes.realigned(adapted)
    counts = np.bincount(classes.pdfs, minlength=classes.pdf_count)
    seen = counts > 0
    weights = classes.mixtures(adapted).weights.numpy()
    model = CanonicalModel(weights[seen], np.log(counts[seen] / len(frames)))
    identities = dict.fromkeys(places, AffineTransform.identity(frames.shape[1]))
    return SpeakerAdaptation(identities | transforms, model)


class _Labels(PseudoAlignment):
    """Labels that stay as they are given, each with one Gaussian."""

    def realigned(self, frames: np.ndarray) -> Self:
        return self


def _checked(
    frames: Matrix, labels: Matrix | PseudoAlignment
) -> tuple[np.ndarray, PseudoAlignment]:
    frames = frames.numpy(force=True) if isinstance(frames, Tensor) else np.asarray(frames)
    if not isinstance(labels, PseudoAlignment):
        numbers = np.asarray(labels.cpu() if isinstance(labels, Tensor) else labels)
        if numbers.dtype.kind not in "iu" or (numbers < 0).any():
            numbers = np.unique(numbers, return_inverse=True)[1]
        each = np.arange(numbers.max(initial=0) + 1)
        labels = _Labels(each, each, numbers)
    if frames.ndim != 2 or labels.states.shape != (len(frames),):
        raise BeerlikeError(
            f"frames of shape {frames.shape} have labels of shape {labels.states.shape}. Give "
            "(frames, dim) and (frames,)."
        )
    return frames, labels


def _blocks(frames: np.ndarray) -> list[slice]:
    return [slice(first, first + BLOCK_FRAMES) for first in range(0, len(frames), BLOCK_FRAMES)]
