"""The `features` section of a configuration."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from beerlike.settings import Section


class FeatureSettings(Section):
    """The settings by which sound becomes frames of features, by default 39 values every 10 ms."""

    kind: Literal["mfcc", "fbank", "plp", "ssl"] = "mfcc"
    """Mel cepstra, log mel energies, perceptual linear prediction, or a self-supervised model."""

    bins: int = Field(default=23, ge=3, le=100)
    """Mel filters."""

    cepstra: int = Field(default=13, ge=1, le=100)
    """Coefficients of `mfcc` and `plp`, the zeroth included."""

    low_frequency: float = Field(default=20.0, ge=0, le=2000)
    """Lower edge of the mel filters, in Hz."""

    high_frequency: float = Field(default=8000.0, ge=3000, le=8000)
    """Upper edge of the mel filters, in Hz."""

    deltas: int = Field(default=2, ge=0, le=3)
    """Orders of time derivatives to append: 2 is deltas and delta-deltas. For `ssl`, 0."""

    normalise: Literal["utterance", "speaker", "none"] = "utterance"
    """Whose mean to remove. In a long recording, `utterance` is a stretch of a few seconds."""

    normalise_on: Literal["all", "speech"] = "all"
    """The frames that give the mean: `speech` leaves pauses out, so their share does not matter."""

    variance: bool = False
    """Also scale each dimension to unit variance, over the same frames as the mean."""

    ssl_model: str = "facebook/wav2vec2-base-960h"
    """For `ssl`: a wav2vec 2.0 or HuBERT model, as a Hugging Face name or a folder."""

    ssl_layer: int = Field(default=6, ge=0)
    """For `ssl`: the transformer layer whose output to take; 0 is the input to the first."""

    process_matrices: bool = False
    """Apply `deltas` and `normalise` to ready-made matrices too, such as those of feats.scp."""

    @model_validator(mode="before")
    @classmethod
    def _no_deltas_by_default_for_ssl(cls, values: Any) -> Any:
        if isinstance(values, Mapping) and values.get("kind") == "ssl":
            return {"deltas": 0, **values}
        return values

    @model_validator(mode="after")
    def _check_agreement(self) -> Self:
        if self.kind in ("mfcc", "plp") and self.cepstra > self.bins:
            raise ValueError(f"{self.cepstra} cepstra need at least as many bins, not {self.bins}")
        if self.variance and self.normalise == "none":
            raise ValueError("variance needs normalise to be 'utterance' or 'speaker'")
        return self
