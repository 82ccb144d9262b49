"""VTLN: the warp of each speaker's frequencies under which a shared mixture fits them best."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import torch

from beerlike.corpus.records import Corpus, Utterance
from beerlike.features.extract import extract_warped
from beerlike.features.feature_set import FeatureSet
from beerlike.features.sampling import sample_by_speaker
from beerlike.features.settings import FeatureSettings
from beerlike.progress import track
from beerlike.units.dpgmm.clustering import fit_dpgmm
from beerlike.units.dpgmm.full_mixture import FullMixture
from beerlike.units.dpgmm.sampler import SamplerSettings

FACTORS = (0.84, 0.88, 0.92, 0.96, 1.0, 1.04, 1.08, 1.12, 1.16)
SPEAKER_FRAMES = 2000
MIN_SPEECH_FRAMES = 300
MIN_EXCERPT_SECONDS = 0.3
BACKGROUND = SamplerSettings(sweeps=30, max_frames=30_000)
ROUNDS = 2


class WarpSearch:
    """A sample of each speaker's speech, under each of FACTORS.

    features: those of `corpus`, under any warp; they say who speaks where.
    A speaker with too little speech is left out, and so is not warped.
    """

    def __init__(self, corpus: Corpus, features: FeatureSet, settings: FeatureSettings) -> None:
        excerpts = tuple(_excerpts(corpus, features))
        self._pieces: dict[str, list[int]] = defaultdict(list)
        if excerpts:
            sample = Corpus(excerpts, corpus.origin)
            self._warped = extract_warped(sample, settings, FACTORS, cut=False)
            for index, piece in enumerate(self._warped[0].pieces):
                self._pieces[piece.speaker].append(index)

    def train(self, *, seed: int, device: torch.device) -> FullMixture | None:
        """A mixture of the speakers at their best warps; None if there is no one to compare."""
        if len(self._pieces) < 2:
            return None
        rng, background = np.random.default_rng(seed), None
        share = -(-BACKGROUND.max_frames // len(self._pieces))
        for _ in track(range(ROUNDS), "estimating warps", ROUNDS):
            parts = []
            for speaker in self._pieces:
                best = self._fits(speaker, background).argmax() if background else FACTORS.index(1)
                parts.append(rng.permutation(self._speech(speaker, int(best)))[:share])
            background = fit_dpgmm(np.concatenate(parts), BACKGROUND, seed=seed, device=device)
        return background

    def warps(self, background: FullMixture) -> dict[str, float]:
        """Each speaker's factor: the top of a parabola through the best three."""
        warps = {}
        for speaker in self._pieces:
            fits = self._fits(speaker, background)
            best = int(fits.argmax())
            warps[speaker] = FACTORS[best]
            if 0 < best < len(FACTORS) - 1:
                near = slice(best - 1, best + 2)
                curvature, slope, _ = np.polyfit(FACTORS[near], fits[near], 2)
                warps[speaker] = round(float(-slope / (2 * curvature)), 2)
        return warps

    def _fits(self, speaker: str, background: FullMixture) -> np.ndarray:
        speech = (torch.from_numpy(self._speech(speaker, place)) for place in range(len(FACTORS)))
        return np.array([float(background.log_likelihoods(each).mean()) for each in speech])

    def _speech(self, speaker: str, place: int) -> np.ndarray:
        """Standardised, in place of a Jacobian: no warp may win by shrinking the features."""
        features = self._warped[place]
        frames = np.concatenate([features[index] for index in self._pieces[speaker]])
        pauses = np.concatenate([features.pauses(index) for index in self._pieces[speaker]])
        frames = frames if pauses.all() else frames[~pauses]
        return (frames - frames.mean(axis=0)) / frames.std(axis=0).clip(min=1e-6)


def _excerpts(corpus: Corpus, features: FeatureSet) -> Iterator[Utterance]:
    """Pieces rather than whole utterances, which can be hours long."""
    utterances = {utterance.id: utterance for utterance in corpus.utterances}
    for speaker, indices in sample_by_speaker(features, SPEAKER_FRAMES).items():
        if sum(np.count_nonzero(~features.pauses(index)) for index in indices) < MIN_SPEECH_FRAMES:
            continue
        for index in indices:
            piece = features.pieces[index]
            whole = utterances[piece.utterance]
            start = whole.start + piece.first_frame * features.frame_shift
            # The last frame may reach past the end of the sound.
            seconds = (piece.frames - 1) * features.frame_shift
            if seconds >= MIN_EXCERPT_SECONDS:
                yield Utterance(str(index), speaker, whole.recording, start, start + seconds)
