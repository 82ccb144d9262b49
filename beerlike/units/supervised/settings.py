"""The settings of `beerlike train`."""

from os import PathLike, fspath
from typing import Any, Self

from pydantic import Field, model_validator

from beerlike.choices import LoopModel
from beerlike.config import Request, given, read_request
from beerlike.core.blueprint import MAX_GAUSSIANS, LoopSettings, SubspaceShape, check_gaussians
from beerlike.core.trainer import TrainingSettings
from beerlike.encoders.finding import EncoderSettings
from beerlike.features.settings import FeatureSettings
from beerlike.settings import Config, Section
from beerlike.units.supervised.bottleneck_training import BottleneckSettings
from beerlike.units.supervised.burn_in import BurnInSettings


class TrainSettings(Section):
    """The supervised phase."""

    model: LoopModel = "hmm"
    """A plain HMM, or one whose phones lie in a subspace or a hierarchy of subspaces."""
    seed: int = Field(0, ge=0, lt=2**31)
    """The seed of every random choice."""
    features: FeatureSettings = FeatureSettings(normalise_on="speech")
    """The features; with `bottleneck`, those of the first alignment."""
    bottleneck: BottleneckSettings | None = None
    """Train a bottleneck network, and the model on its features."""
    encoder: EncoderSettings | None = None
    loop: LoopSettings = LoopSettings(phonotactics="flat")
    """The phones' HMMs, and the loop that decodes with them."""
    subspace: SubspaceShape = SubspaceShape()
    """The subspace of `shmm` and `hshmm`."""
    tied_start: TrainingSettings | None = None
    """Epochs before the flat start's, in which phones of the same name in all languages learn as
    one. They help languages with only minutes of speech."""
    flat_start: TrainingSettings = TrainingSettings(epochs=3, batch_frames=120_000)
    """The epochs of the plain HMM that gives the first alignment."""
    burn_in: BurnInSettings | None = None
    """Start the subspace from nothing, and take each Adam step on a few languages; null starts
    from the phones' principal components, and takes each step on all."""
    training: TrainingSettings = TrainingSettings(
        epochs=6,
        batch_frames=600_000,
        stochastic_epochs=4,
        first_rate=1,
        forgetting=0.3,
        adam_steps=60,
        learning_rate=0.02,
    )
    """The epochs of the model itself."""
    max_gaussians: int = Field(MAX_GAUSSIANS, ge=1)
    """A model with more Gaussians than this, over all its units and states, is refused."""

    @model_validator(mode="after")
    def _check_agreement(self) -> Self:
        if self.loop.phonotactics != "flat" and "phonotactics" in self.loop.model_fields_set:
            raise ValueError("loop.phonotactics must be flat: forced alignment does not train it")
        if self.bottleneck and self.features.kind == "ssl":
            raise ValueError(
                "a bottleneck needs an alignment at 10 ms; use other features than ssl"
            )
        if self.encoder and (self.bottleneck or self.features.kind == "ssl"):
            raise ValueError("an encoder goes beside mfcc, fbank or plp features, and no others")
        if self.burn_in and self.subspace.samples:
            raise ValueError(
                "burn_in draws only the languages' embeddings; remove subspace.samples"
            )
        return self

    def subspace_shape(self) -> SubspaceShape | None:
        if self.model == "shmm":
            return self.subspace.model_copy(update={"language_dim": 0})
        return self.subspace if self.model == "hshmm" else None

    def check_size(self, phones: int, languages: int) -> None:
        """Each basis vector of a subspace is as large as a unit, and counts as one."""
        shape = self.subspace_shape()
        bases = (1 + shape.language_dim) * shape.dim if shape else 0
        check_gaussians(self.max_gaussians, self.loop, phones + bases, languages)

    def ignored_keys(self) -> list[str]:
        """The keys and sections that have no effect on the chosen model."""
        plain = ("tied_start", "flat_start")
        keys = [f"{stage}.{key}" for stage in plain for key in ("adam_steps", "learning_rate")]
        if self.model == "hmm":
            keys += ["subspace", "burn_in", "training.adam_steps", "training.learning_rate"]
        return keys + ["subspace.language_dim"] * (self.model == "shmm")

    def network_input(self) -> FeatureSettings:
        """The bottleneck reads the same filter bank as `features`, less the speech's mean."""
        filters = self.features.model_dump(include={"bins", "low_frequency", "high_frequency"})
        return FeatureSettings(kind="fbank", deltas=0, normalise_on="speech", **filters)


def training_request(
    config: Config | None,
    *,
    model: str | None,
    features: str | None,
    seed: int | None,
    epochs: int | None,
    encoder: str | PathLike[str] | None = None,
) -> Request:
    """The configuration, under the arguments that are not None."""
    arguments: dict[str, Any] = given(
        {"model": model, "seed": seed, "training": {"epochs": epochs}}
    )
    if encoder is not None:
        arguments["encoder"] = {"name": fspath(encoder)}
    if features == "bottleneck":
        arguments["bottleneck"] = {}
    elif features:
        arguments |= {"features": {"kind": features}, "bottleneck": None}
    TrainSettings.parse(arguments, "the arguments")
    return read_request(config, arguments)
