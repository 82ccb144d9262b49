"""Speaker adaptation inside a phone loop: fMLLR, alternating with the model's own updates."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from beerlike.features.feature_set import FeatureSet
from beerlike.formats.segments import SILENCE
from beerlike.kernels.graph import Graph
from beerlike.models.phone_loop import PhoneLoop
from beerlike.training.adaptation import (
    FmllrSettings,
    estimate_speaker_transforms,
    report_unadapted,
)
from beerlike.transforms.speakers import SpeakerTransforms

STEPS_FOR_NEW_SPEECH = 3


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
        silent = np.array(loop.inventory.names)[loop.inventory.pdf_units] == SILENCE
        better = estimate_speaker_transforms(
            graph,
            loop.emissions.mixtures(),
            features,
            self.settings,
            current=self.transforms,
            scale=loop.acoustic_scale,
            silence_pdfs=np.flatnonzero(silent).tolist(),
        )
        kept = {**self.transforms.by_speaker, **better.by_speaker}
        return replace(self, transforms=SpeakerTransforms(kept))

    def meet(self, loop: PhoneLoop, features: FeatureSet, fingerprint: str) -> SpeakerTransforms:
        """Transforms for any corpus. A speaker with a known name starts from the known one."""
        speakers = self
        if fingerprint != self.fingerprint:
            for _ in range(STEPS_FOR_NEW_SPEECH):
                speakers = speakers.adapted(loop, features)
            report_unadapted(speakers.transforms, features)
        return speakers.transforms

    def stored(self) -> tuple[dict[str, Any], np.ndarray]:
        names, matrices = self.transforms.stored()
        settings = self.settings.model_dump(mode="json")
        return {"settings": settings, "fingerprint": self.fingerprint, "names": names}, matrices

    @classmethod
    def from_stored(cls, description: dict[str, Any], matrices: np.ndarray) -> Self:
        return cls(
            FmllrSettings.model_validate(description["settings"]),
            description["fingerprint"],
            SpeakerTransforms.from_stored(description["names"], matrices),
        )
