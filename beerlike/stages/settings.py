"""The settings of `beerlike discover`, and the presets that they start from."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from beerlike.errors import BeerlikeError
from beerlike.features.settings import FeatureSettings
from beerlike.formats.yaml_files import read_yaml
from beerlike.models.blueprint import LoopSettings
from beerlike.settings import Config, Section, merged
from beerlike.stages.config import read_config
from beerlike.stages.words_settings import WordsSettings
from beerlike.systems.dpgmm_settings import DpgmmSettings
from beerlike.training.discovery import AdaptationSettings
from beerlike.training.merging import InventorySettings
from beerlike.training.trainer import TrainingSettings

PRESETS = Path(__file__).parents[1] / "presets"
# What a preset lends to a model other than its own.
WAY_OF_TRAINING = ("loop", "inventory", "adaptation", "training")


class SubspaceSettings(Section):
    """The subspace of `shmm` and `hshmm`, or of a guide."""

    path: str | None = None
    """The output folder of `beerlike train`; null takes a shipped subspace."""
    shipped: Literal["mfcc", "bottleneck"] = "mfcc"
    """The features of the shipped subspace."""
    finetune: bool = False
    """Go on training the subspace on the target speech."""
    samples: int = Field(0, ge=0, le=1000)
    """Draws for each expectation over the subspace; 0 uses the closed form, which is cheaper."""


class GuideSettings(Section):
    """A subspace model, trained on a sample of the speech, whose units a plain HMM starts from."""

    max_frames: int = Field(400_000, ge=1)
    """About this many frames are sampled."""
    loop: LoopSettings = LoopSettings()
    """Its phone loop; `speech` is always the subspace's own."""
    adaptation: AdaptationSettings = AdaptationSettings()
    """Its own adaptation to speakers."""
    training: TrainingSettings = TrainingSettings()
    """Its epochs, which `--epochs` and epochs.tsv do not count."""


class Settings(Section):
    """Discovery."""

    preset: Literal["fast", "default", "best"] | None = None
    """The settings to start from; `default`, unless `model` is given."""
    model: Literal["hmm", "shmm", "hshmm", "dpgmm"] | None = None
    """Alone, a paper's model with its own settings; with `preset`, that preset's training on it."""
    seed: int = Field(0, ge=0, lt=2**31)
    """The seed of every random choice."""
    features: FeatureSettings = FeatureSettings()
    """The front end. A subspace brings its own, and refuses any other."""
    subspace: SubspaceSettings = SubspaceSettings()
    loop: LoopSettings = LoopSettings()
    inventory: InventorySettings = InventorySettings()
    adaptation: AdaptationSettings = AdaptationSettings()
    training: TrainingSettings = TrainingSettings()
    guide: GuideSettings | None = None
    dpgmm: DpgmmSettings = DpgmmSettings()
    words: WordsSettings = WordsSettings()


def resolve_settings(config: Config | None, arguments: Mapping[str, Any]) -> Settings:
    """A preset or a paper's model, under the configuration, under the arguments."""
    values, origin = read_config(config)
    Settings.parse(arguments, "the arguments")
    asked = merged(values, arguments)
    named = Settings.parse({key: asked.get(key) for key in ("preset", "model")}, origin)
    preset = named.preset or (None if named.model else "default")
    base = read_yaml(PRESETS / f"{named.model or 'hmm'}.yaml")
    if preset:
        layer = read_yaml(PRESETS / f"{preset}.yaml")
        if base["model"] != "hmm":
            layer = {key: value for key, value in layer.items() if key in WAY_OF_TRAINING}
        base = merged(base, layer)
    chosen = {"preset": preset, "model": base["model"]}
    settings = Settings.parse(merged(base, asked, chosen), origin)
    if settings.guide and settings.model != "hmm":
        raise BeerlikeError(f"{origin}: only the model hmm takes a guide. Remove that key.")
    return settings
