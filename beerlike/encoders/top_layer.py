"""Whisper's last layer beside its middle one, which is all that the phone network reads.

The last has heard more of each word, and a transcriber spells better from the two together.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from beerlike.encoders.phones import SHIPPED, PhoneRecogniser
from beerlike.encoders.pretrained import PretrainedEncoder, Weights
from beerlike.storage.model_files import MODEL, read_model

# For each shipped recogniser that has one, the folder with the reduction of its model's last layer.
_TOPS = {"whisper-small": "whisper-small-top"}


def shipped_top(phones: PhoneRecogniser) -> PretrainedEncoder | None:
    """The last layer of the model under `phones`, if a reduction of it ships."""
    if name := _TOPS.get(phones.shipped or ""):
        return PretrainedEncoder.from_stored(read_model(SHIPPED / name, MODEL))
    return None


@dataclass(frozen=True)
class TwoLayers(PretrainedEncoder):
    """A model's last layer, with the frames of `middle` in the columns before its own.

    One pass gives both. The cache keeps them apart, so what needs only `middle` finds it there.
    """

    middle: PretrainedEncoder

    @classmethod
    def of(cls, middle: PretrainedEncoder, top: PretrainedEncoder) -> Self:
        """With the weights taken from where `middle` has them, and on its device."""
        own = middle.weights
        return cls(
            Weights(own.name, own.sha256, top.weights.layer, own.device), top.reduction, middle
        )

    @property
    def parts(self) -> Sequence[tuple[object, int]]:
        return [*self.middle.parts, (self.key, self.reduction.axes.shape[1])]

    def __call__(self, heard: np.ndarray) -> np.ndarray:
        network = self.weights.load()
        middle, top = network.at_layers(heard, [(network.layer + 1) // 2, network.layer])
        return np.hstack([self.middle.reduction(middle), self.reduction(top)])
