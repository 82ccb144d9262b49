"""The settings of `beerlike train`."""

from typing import Any, Literal

from pydantic import Field

from beerlike.features.settings import FeatureSettings
from beerlike.models.blueprint import LoopSettings, SubspaceShape
from beerlike.pipelines.config import given, read_config
from beerlike.settings import Config, Section, merged
from beerlike.training.bottleneck import BottleneckSettings
from beerlike.training.trainer import TrainingSettings


class TrainSettings(Section):
    """The supervised phase."""

    model: Literal["hmm", "shmm", "hshmm"] = "hmm"
    """A plain HMM, or one whose phones lie in a subspace or a hierarchy of subspaces."""
    seed: int = Field(0, ge=0, lt=2**31)
    """The seed of every random choice."""
    features: FeatureSettings = FeatureSettings(normalise_on="speech")
    """The features; with `bottleneck`, those of the first alignment."""
    bottleneck: BottleneckSettings | None = None
    """Train a bottleneck network, and the model on its features."""
    loop: LoopSettings = LoopSettings(phonotactics="flat")
    """The phones' HMMs, and the loop that decodes with them."""
    subspace: SubspaceShape = SubspaceShape()
    """The subspace of `shmm` and `hshmm`."""
    flat_start: TrainingSettings = TrainingSettings(epochs=3, batch_frames=120_000)
    """The epochs of the plain HMM that gives the first alignment."""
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

    def subspace_shape(self) -> SubspaceShape | None:
        if self.model == "shmm":
            return self.subspace.model_copy(update={"language_dim": 0})
        return self.subspace if self.model == "hshmm" else None

    def network_input(self) -> FeatureSettings:
        """The bottleneck reads the same filter bank as `features`, less the speech's mean."""
        filters = self.features.model_dump(include={"bins", "low_frequency", "high_frequency"})
        return FeatureSettings(kind="fbank", deltas=0, normalise_on="speech", **filters)


def resolve_train_settings(
    config: Config | None,
    *,
    model: str | None,
    features: str | None,
    seed: int | None,
    epochs: int | None,
) -> TrainSettings:
    """The defaults, under the configuration, under the arguments that are not None."""
    values, origin = read_config(config)
    arguments: dict[str, Any] = given(
        {"model": model, "seed": seed, "training": {"epochs": epochs}}
    )
    if features == "bottleneck":
        arguments["bottleneck"] = {}
    elif features:
        arguments |= {"features": {"kind": features}, "bottleneck": None}
    TrainSettings.parse(arguments, "the arguments")
    return TrainSettings.parse(merged(TrainSettings().model_dump(), values, arguments), origin)
