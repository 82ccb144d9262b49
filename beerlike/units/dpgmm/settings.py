"""The `dpgmm` section of a configuration."""

from typing import Literal

from pydantic import Field

from beerlike.settings import Section
from beerlike.units.adaptation.fmllr import FmllrSettings
from beerlike.units.dpgmm.sampler import SamplerSettings


class SystemSettings(Section):
    """The features of one clustering."""

    transform: Literal["none", "pca", "lda", "mllt", "fmllr"] = "fmllr"
    """The last transform: `mllt` follows `lda`, and `fmllr` follows both."""
    context: int = Field(4, ge=0, le=20)
    """Frames spliced on either side before the transform, in place of deltas."""
    dim: int = Field(20, ge=1, le=100)
    """Dimensions that PCA or LDA keeps."""
    kind: Literal["mfcc", "plp"] | None = None
    """A front end other than `features.kind`, for a combination of several."""


class DpgmmSettings(Section):
    """The model `dpgmm`: cluster frames, learn transforms from the clusters, and cluster again."""

    systems: tuple[SystemSettings, ...] = Field((SystemSettings(),), min_length=1, max_length=32)
    """The posteriorgrams of several are combined. The first gives the classes and the units."""
    vtln: bool = True
    """Warp each speaker's frequencies, where the features come from mel filters."""
    sampler: SamplerSettings = SamplerSettings()
    tied_states: int = Field(500, ge=1, le=100_000)
    """The most context-dependent states in the acoustic model that the transforms come from."""
    fmllr: FmllrSettings = FmllrSettings()
