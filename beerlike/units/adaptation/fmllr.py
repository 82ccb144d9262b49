"""Estimate each speaker's fMLLR transform against any model of diagonal Gaussians."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple, Self

import numpy as np
from pydantic import Field

from beerlike.core.aligned import UNALIGNED, align_pdfs, expected_weights
from beerlike.core.kernels.devices import map_steps, numbers_at_once, upload
from beerlike.core.kernels.graph import Graph
from beerlike.core.kernels.mixtures import Mixtures
from beerlike.core.selection import Selection
from beerlike.core.transforms.affine import AffineTransform
from beerlike.core.transforms.likelihood import solve_fmllr
from beerlike.features.feature_set import FeatureSet
from beerlike.features.sampling import sample_by_speaker
from beerlike.progress import log, track
from beerlike.settings import Section
from beerlike.storage.model_files import Stored

NAMES_SHOWN = 5
STEPS_IN_A_BATCH = 3


class FmllrSettings(Section):
    """A speaker's transform of the features."""

    block: int | None = Field(None, ge=1)
    """Size of the blocks on the diagonal: 13 keeps MFCCs and deltas apart; null is full."""
    min_frames: int = Field(500, ge=1)
    """A speaker with fewer frames of speech borrows another's transform if that fits better than
    none. In `dpgmm.fmllr` they get none."""
    max_frames: int = Field(12_000, ge=1)
    """About this many of a speaker's frames are aligned; more add little."""

    @property
    def least_frames(self) -> int:
        return min(self.min_frames, self.max_frames)


@dataclass(frozen=True, eq=False)
class SpeakerTransforms:
    """Square transforms by speaker. A speaker who is not listed keeps the identity."""

    by_speaker: Mapping[str, AffineTransform] = field(default_factory=dict)

    def __call__(self, frames: np.ndarray, speaker: str) -> np.ndarray:
        transform = self.by_speaker.get(speaker)
        return frames if transform is None else transform(frames)

    def apply(self, features: FeatureSet) -> FeatureSet:
        """The transformed features, computed as they are read."""
        return features.map(lambda frames, piece: self(frames, piece.speaker))

    def log_jacobian(self, features: FeatureSet) -> float:
        """Add this to a log-likelihood of the transformed features to get one of `features`."""
        # Thousands of speakers may have borrowed the same few transforms.
        distinct = {each: each.log_determinant for each in set(self.by_speaker.values())}
        gains = {name: distinct[transform] for name, transform in self.by_speaker.items()}
        return sum(gains.get(piece.speaker, 0.0) * piece.frames for piece in features.pieces)

    def unadapted(self, features: FeatureSet) -> list[str]:
        """The speakers of `features` who keep the identity."""
        return sorted({piece.speaker for piece in features.pieces} - set(self.by_speaker))

    def stored(self) -> Stored:
        """The speakers' names, and their matrices as one array: (speakers, dim, dim + 1)."""
        matrices = np.array([each.matrix for each in self.by_speaker.values()])
        return Stored("speaker-transforms", {"names": list(self.by_speaker)}, {"": matrices})

    @classmethod
    def from_stored(cls, stored: Stored) -> Self:
        transforms = map(AffineTransform, stored.arrays[""])
        return cls(dict(zip(stored.description["names"], transforms, strict=True)))


class AlignedSpeaker(NamedTuple):
    """One speaker's frames, not transformed, with their (frames,) pdfs and present transform."""

    name: str
    frames: np.ndarray
    pdfs: np.ndarray
    transform: AffineTransform | None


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
    sample = {
        speaker: places
        for speaker, places in sample_by_speaker(features, settings.max_frames).items()
        if features.lengths[places].sum() >= settings.least_frames
    }
    chosen = [place for places in sample.values() for place in places]
    own = graphs if isinstance(graphs, Graph) else [graphs[place] for place in chosen]
    adapted = Selection(current.apply(features), indices=chosen)
    paths, ignored = align_pdfs(own, mixtures, adapted, scale=scale), [UNALIGNED, *silence_pdfs]

    def aligned(speaker: str) -> AlignedSpeaker:
        pdfs = np.concatenate(list(islice(paths, len(sample[speaker]))))
        frames = np.concatenate([features[place] for place in sample[speaker]])
        speech = ~np.isin(pdfs, ignored)
        return AlignedSpeaker(
            speaker, frames[speech], pdfs[speech], current.by_speaker.get(speaker)
        )

    speakers = map(aligned, track(sample, "adapting to speakers", len(sample)))
    return SpeakerTransforms(fit_speakers(mixtures, speakers, settings))


def fit_speakers(
    mixtures: Mixtures, speakers: Iterable[AlignedSpeaker], settings: FmllrSettings
) -> dict[str, AffineTransform]:
    """The M-step, for many speakers at a time on the mixtures' device.

    A speaker whose frames are too few to determine a transform is left out.
    """
    device, identity = mixtures.weights.device, AffineTransform.identity(mixtures.dim)
    enough = (each for each in speakers if len(each.frames) >= settings.least_frames)

    def fit(batch: list[AlignedSpeaker]) -> dict[str, AffineTransform]:
        starts = [each.transform or identity for each in batch]
        plain = [np.asarray(each.frames, np.float32) for each in batch]
        moved = np.concatenate([start(own) for start, own in zip(starts, plain, strict=True)])
        pdfs, lengths = np.concatenate([each.pdfs for each in batch]), list(map(len, plain))
        natural = expected_weights(mixtures, upload(moved, device), pdfs)
        frames = upload(np.concatenate(plain), device)
        found = solve_fmllr(frames, natural, lengths, starts, settings.block)
        return {each.name: own for each, own in zip(batch, found, strict=True) if own}

    fitted = map_steps(fit, _batches(enough, mixtures, settings), device)
    return {name: transform for part in fitted for name, transform in part.items()}


def _batches(
    speakers: Iterable[AlignedSpeaker], mixtures: Mixtures, settings: FmllrSettings
) -> Iterator[list[AlignedSpeaker]]:
    """As many at a time as keep their frames and statistics to a few steps' worth of numbers."""
    dim, room = mixtures.dim, STEPS_IN_A_BATCH * numbers_at_once(mixtures.weights.device)
    statistics = dim * (min(settings.block or dim, dim) + 1) ** 2
    batch, size = [], 0
    for speaker in speakers:
        batch.append(speaker)
        size += statistics + speaker.frames.size
        if size >= room:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def report_unadapted(transforms: SpeakerTransforms, features: FeatureSet) -> None:
    """Warn of the speakers who keep the identity."""
    if speakers := transforms.unadapted(features):
        more = len(speakers) - NAMES_SHOWN
        names = ", ".join(speakers[:NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")
        log.warning("too little speech to adapt to, so their features stay as they are: %s", names)
