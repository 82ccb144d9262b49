"""The settings of `beerlike discover`, and the presets that they start from."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from beerlike.features.settings import FeatureSettings
from beerlike.formats.yaml_files import read_yaml
from beerlike.models.blueprint import LoopSettings
from beerlike.pipelines.config import read_config
from beerlike.pipelines.dpgmm_settings import DpgmmSettings
from beerlike.pipelines.words_settings import WordsSettings
from beerlike.settings import Config, Section, merged
from beerlike.training.discovery import AdaptationSettings
from beerlike.training.inventory import InventorySettings
from beerlike.training.trainer import TrainingSettings

PRESETS = Path(__file__).parents[1] / "presets"


class SubspaceSettings(Section):
    """The subspace of `shmm` and `hshmm`."""

    path: str | None = None
    """The output folder of `beerlike train`; null takes a shipped subspace."""
    shipped: Literal["mfcc", "bottleneck"] = "mfcc"
    """The features of the shipped subspace."""
    finetune: bool = False
    """Go on training the subspace on the target speech."""
    samples: int = Field(0, ge=0, le=1000)
    """Draws for each expectation over the subspace; 0 uses the closed form, which is cheaper."""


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
    dpgmm: DpgmmSettings = DpgmmSettings()
    words: WordsSettings = WordsSettings()


def resolve_settings(
    config: Config | None, arguments: Mapping[str, Any], *, fallback_model: str | None = None
) -> Settings:
    """A preset or a paper's model, under the configuration, under the arguments.

    fallback_model: takes the place of the preset's own when the user names none.
    """
    values, origin = read_config(config)
    Settings.parse(arguments, "the arguments")
    asked = merged(values, arguments)
    preset, model = (Settings.parse({key: asked.get(key)}, origin) for key in ("preset", "model"))
    base: dict[str, Any] = {}
    if name := model.model or fallback_model:
        base = read_yaml(PRESETS / f"{name}.yaml")
    if preset.preset or not model.model:
        chosen = preset.preset or "default"
        layer = {**read_yaml(PRESETS / f"{chosen}.yaml"), "preset": chosen}
        if name and name != layer["model"]:
            layer = {key: value for key, value in layer.items() if key not in ("model", "subspace")}
        base = merged(base, layer)
    settled = {key: base.get(key) for key in ("preset", "model")}
    return Settings.parse(merged(base, asked, settled), origin)
