"""Speaker adaptation inside a phone loop: fMLLR, alternating with the model's own updates."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from beerlike.choices import SILENCE
from beerlike.core.kernels.devices import upload
from beerlike.core.kernels.graph import Graph
from beerlike.core.phone_loop import PhoneLoop
from beerlike.features.feature_set import FeatureSet
from beerlike.features.sampling import sample_by_speaker
from beerlike.storage.model_files import Stored
from beerlike.units.adaptation.borrowing import likeliest_transforms
from beerlike.units.adaptation.fmllr import (
    FmllrSettings,
    SpeakerTransforms,
    estimate_speaker_transforms,
    report_unadapted,
)

STEPS_FOR_NEW_SPEECH = 3
LENDERS = 4


@dataclass(frozen=True)
class Speakers:
    """The transforms of the speakers in the corpus with this `fingerprint`."""

    settings: FmllrSettings
    fingerprint: str = ""
    transforms: SpeakerTransforms = field(default_factory=SpeakerTransforms)

    def adapted(self, loop: PhoneLoop, features: FeatureSet) -> Self:
        """After one more EM step against `loop`, on features that are not yet transformed."""
        graph = loop.weighted(loop.loop_graph())
        assert isinstance(graph, Graph)
        mixtures = loop.emissions.mixtures()
        silent = np.array(loop.inventory.names)[loop.inventory.pdf_units] == SILENCE
        better = estimate_speaker_transforms(
            graph,
            mixtures,
            features,
            self.settings,
            current=self.transforms,
            scale=loop.acoustic_scale,
            silence_pdfs=np.flatnonzero(silent).tolist(),
        )
        kept = {**self.transforms.by_speaker, **better.by_speaker}
        pieces = sample_by_speaker(features, self.settings.max_frames)
        largest = sorted(better.by_speaker, key=lambda name: -features.lengths[pieces[name]].sum())
        lenders = [better.by_speaker[name] for name in largest[:LENDERS]]
        # The model moves to where the transformed speakers are, so a speaker with too little
        # speech for a transform of their own is better off with the likeliest of the others'.
        choices = {
            name: lenders + ([kept.pop(name)] if name in kept else [])
            for name in better.unadapted(features)
        }
        in_use = np.isin(loop.inventory.pdf_units, loop.active_units)
        in_use = in_use.repeat(mixtures.offsets.diff().tolist())
        gaussians = mixtures.weights[upload(np.flatnonzero(in_use), mixtures.weights.device)]
        kept |= likeliest_transforms(gaussians, features, pieces, choices)
        return replace(self, transforms=SpeakerTransforms(kept))

    def meet(self, loop: PhoneLoop, features: FeatureSet, fingerprint: str) -> SpeakerTransforms:
        """Transforms for any corpus. A speaker with a known name starts from the known one."""
        speakers = self
        if fingerprint != self.fingerprint and loop.is_diagonal:
            for _ in range(STEPS_FOR_NEW_SPEECH):
                speakers = speakers.adapted(loop, features)
            report_unadapted(speakers.transforms, features)
        return speakers.transforms

    def stored(self) -> Stored:
        _, names, arrays = self.transforms.stored()
        description = {"settings": self.settings.dump(), "fingerprint": self.fingerprint}
        return Stored("speakers", description | names, arrays)

    @classmethod
    def from_stored(cls, stored: Stored) -> Self:
        return cls(
            FmllrSettings.model_validate(stored.description["settings"]),
            stored.description["fingerprint"],
            SpeakerTransforms.from_stored(stored),
        )
