"""The stages of a supervised recogniser's training, run on pseudo-labels for their transforms."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np
import torch

from beerlike.core.graphs.inventory import Inventory
from beerlike.core.graphs.loops import unigram_loop
from beerlike.core.graphs.topology import Topology
from beerlike.core.kernels.mixtures import Mixtures
from beerlike.core.transforms.affine import AffineTransform
from beerlike.core.transforms.likelihood import accumulate_mllt, solve_mllt
from beerlike.core.transforms.moments import Moments
from beerlike.features.feature_set import FeatureSet
from beerlike.features.sampling import sample_by_speaker
from beerlike.threads import one_each, ordered_map
from beerlike.units.adaptation.fmllr import (
    AlignedSpeaker,
    FmllrSettings,
    estimate_speaker_transforms,
    fit_speakers,
)
from beerlike.units.adaptation.speaker_transforms import SpeakerTransforms
from beerlike.units.dpgmm.clustering import speech_masks
from beerlike.units.start.pseudo_labels import BLOCK_FRAMES, PseudoAlignment, one_hot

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


def train_tied_states(frames: np.ndarray, labels: np.ndarray, leaves: int) -> PseudoAlignment:
    """Context-independent training from the labels' own boundaries, then context-dependent."""
    alignment = PseudoAlignment.from_labels(labels)
    for _ in range(ALIGNMENT_ROUNDS):
        alignment = alignment.realigned(frames)
    return alignment.tied(frames, leaves).realigned(frames)


def state_moments(alignment: PseudoAlignment, frames: np.ndarray) -> Moments:
    """The moments of `frames`, with the tied states as classes."""
    pdfs, count = alignment.pdfs, alignment.pdf_count
    return reduce(add, (Moments.accumulate(frames[at], pdfs[at], count) for at in _blocks(frames)))


def train_mllt(
    alignment: PseudoAlignment, frames: np.ndarray
) -> tuple[AffineTransform, PseudoAlignment]:
    """Alternate between the transform and the Gaussians, then realign under both."""
    transform = AffineTransform.identity(frames.shape[1])
    posteriors = one_hot(alignment.pdfs, alignment.pdf_count)
    for _ in range(MLLT_ROUNDS):
        current = transform(frames)
        weights = alignment.mixtures(current).weights.numpy()
        blocks = ((current[at], posteriors[at], weights) for at in _blocks(frames))
        with one_each():
            update = solve_mllt(
                reduce(add, ordered_map(lambda each: accumulate_mllt(*each), blocks))
            )
        if update:
            transform = transform.then(update)
    return transform, alignment.realigned(transform(frames))


def train_speaker_adaptively(
    alignment: PseudoAlignment,
    frames: np.ndarray,
    speakers: Mapping[str, np.ndarray],
    settings: FmllrSettings,
) -> CanonicalModel:
    """Alternate between the speakers' transforms and a model of the transformed frames.

    speakers: the places of each one's frames.
    """
    adapted, transforms = frames.copy(), dict[str, AffineTransform]()
    for _ in range(SAT_ROUNDS):
        mixtures, pdfs = alignment.mixtures(adapted), alignment.pdfs
        aligned = (
            AlignedSpeaker(name, frames[own], pdfs[own], transforms.get(name))
            for name, own in speakers.items()
        )
        for name, transform in fit_speakers(mixtures, aligned, settings).items():
            transforms[name], adapted[speakers[name]] = transform, transform(frames[speakers[name]])
        alignment = alignment.realigned(adapted)
    counts = np.bincount(alignment.pdfs, minlength=alignment.pdf_count)
    seen = counts > 0
    weights = alignment.mixtures(adapted).weights.numpy()
    return CanonicalModel(weights[seen], np.log(counts[seen] / len(frames)))


def _blocks(frames: np.ndarray) -> list[slice]:
    return [slice(first, first + BLOCK_FRAMES) for first in range(0, len(frames), BLOCK_FRAMES)]
