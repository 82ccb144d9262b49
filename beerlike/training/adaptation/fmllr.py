"""Estimate each speaker's fMLLR transform against any model of diagonal Gaussians."""

from collections.abc import Collection, Sequence

import numpy as np
from pydantic import Field

from beerlike.features.feature_set import FeatureSet
from beerlike.kernels.graph import Graph
from beerlike.kernels.mixtures import Mixtures
from beerlike.progress import log, track
from beerlike.settings import Section
from beerlike.training.aligned import UNALIGNED, align_pdfs, gaussian_posteriors
from beerlike.training.selection import sample_by_speaker
from beerlike.transforms.affine import AffineTransform
from beerlike.transforms.likelihood import accumulate_fmllr, solve_fmllr
from beerlike.transforms.speakers import SpeakerTransforms

NAMES_SHOWN = 5


class FmllrSettings(Section):
    """A speaker's transform of the features."""

    block: int | None = Field(None, ge=1)
    """Size of the blocks on the diagonal: 13 keeps MFCCs and deltas apart; null is full."""
    min_frames: int = Field(500, ge=1)
    """A speaker with fewer frames of speech borrows another's transform if that fits better than
    none. In `dpgmm.fmllr` they get none."""
    max_frames: int = Field(12_000, ge=1)
    """About this many of a speaker's frames are aligned; more add little."""


def estimate_speaker_transforms(
    graphs: Graph | Sequence[Graph],
    mixtures: Mixtures,
    features: FeatureSet,
    settings: FmllrSettings,
    *,
    current: SpeakerTransforms | None = None,
    scale: float = 1.0,
    silence_pdfs: Collection[int] = (),
) -> SpeakerTransforms:
    """One EM step: align under the `current` transforms, then solve for better ones.

    graphs: one for all, or one a piece. features: not transformed. scale: the acoustic scale.
    silence_pdfs: their frames are left out, since pauses say little about a voice.
    """
    current = current or SpeakerTransforms()

    def estimate(speaker: str, indices: list[int]) -> AffineTransform | None:
        plain = [features[index] for index in indices]
        adapted = [current(frames, speaker) for frames in plain]
        own = graphs if isinstance(graphs, Graph) else [graphs[index] for index in indices]
        pdfs = np.concatenate(list(align_pdfs(own, mixtures, adapted, scale=scale)))
        speech = ~np.isin(pdfs, [UNALIGNED, *silence_pdfs])
        frames = np.concatenate(plain)[speech]
        return fit_speaker(
            mixtures, frames, pdfs[speech], settings, current.by_speaker.get(speaker)
        )

    transforms = {}
    sample = sample_by_speaker(features, settings.max_frames)
    for speaker, indices in track(sample.items(), "adapting to speakers", len(sample)):
        if transform := estimate(speaker, indices):
            transforms[speaker] = transform
    return SpeakerTransforms(transforms)


def fit_speaker(
    mixtures: Mixtures,
    frames: np.ndarray,
    pdfs: np.ndarray,
    settings: FmllrSettings,
    current: AffineTransform | None,
) -> AffineTransform | None:
    """The M-step for one speaker's aligned frames, not transformed; None if they are too few."""
    if len(frames) < min(settings.min_frames, settings.max_frames):
        return None
    posteriors = gaussian_posteriors(mixtures, current(frames) if current else frames, pdfs)
    statistics = accumulate_fmllr(frames, posteriors, mixtures.weights.numpy(force=True))
    return solve_fmllr(statistics, block=settings.block, start=current)


def report_unadapted(transforms: SpeakerTransforms, features: FeatureSet) -> None:
    """Warn of the speakers who keep the identity."""
    if speakers := transforms.unadapted(features):
        more = len(speakers) - NAMES_SHOWN
        names = ", ".join(speakers[:NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")
        log.warning("too little speech to adapt to, so their features stay as they are: %s", names)
