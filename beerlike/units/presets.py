"""From what the user asked of `discover` to its full settings, by way of a preset."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from beerlike.choices import LOOP_MODELS
from beerlike.config import PRESETS, RELEASED, Request, read_request, with_released_silence
from beerlike.errors import BeerlikeError
from beerlike.formats.yaml_files import read_yaml
from beerlike.settings import Config, merged
from beerlike.units.settings import Settings

# What a preset lends to a model other than its own.
WAY_OF_TRAINING = ("loop", "inventory", "adaptation", "training")
# With an encoder the draft starts the units, unless one of these is asked for.
GUIDING = ("guide", "subspace")
# A configuration that has all of these is the config.yaml of a run, perhaps edited.
WHOLE_RUN = frozenset(
    ("preset", "model", "seed", "features", "subspace", "guide", *WAY_OF_TRAINING)
)


def discovery_request(config: Config | None, arguments: Mapping[str, Any]) -> Request:
    """What was asked for, with the preset, the model and the seed named even if left unsaid."""
    Settings.parse(arguments, "the arguments")
    values, origin = read_request(config, arguments)
    named = Settings.parse({key: values.get(key) for key in ("preset", "model")}, origin)
    preset = named.preset or (None if named.model else "default")
    chosen = {"preset": preset, "model": named.model or "hmm"}
    return Request(merged({"seed": 0}, values, chosen), origin)


def resolve_settings(request: Request, *, has_sound: bool = True) -> Settings:
    """The request, laid over its preset or its paper's model."""
    # A run's config.yaml repeats that run, so it takes nothing that a preset has gained since.
    base = _base(
        RELEASED if request.values.keys() >= WHOLE_RUN else PRESETS, request.values, has_sound
    )
    settings = Settings.parse(merged(base, request.values), request.origin)
    if settings.guide and settings.model != "hmm":
        raise BeerlikeError(f"{request.origin}: only the model hmm takes a guide. Remove that key.")
    if settings.encoder and settings.model not in LOOP_MODELS:
        raise BeerlikeError(
            f"{request.origin}: {settings.model} takes no encoder. Choose another model."
        )
    return settings


def released_settings(request: Request) -> Settings:
    """What release 0.1.0 made of the request. Its folders hold only that, and not the request."""
    values = with_released_silence(merged(_base(RELEASED, request.values), request.values))
    if isinstance(values.get("guide"), Mapping):
        values["guide"] = with_released_silence(values["guide"])
    return Settings.parse(values, request.origin)


def _base(presets: Path, asked: Mapping[str, Any], has_sound: bool = True) -> dict[str, Any]:
    def layer(name: str | None, folder: Path = presets) -> dict[str, Any]:
        path = folder / f"{name}.yaml"
        return read_yaml(path) if name and path.is_file() else {}

    preset, plain = layer(asked["preset"]), asked["model"] == "hmm"
    hears = plain and has_sound and asked.get("encoder", preset.get("encoder")) is not None
    # What an encoder makes best is not best without one; then a subspace guides, as in 0.1.0.
    guided = layer(asked["preset"], RELEASED)
    if "encoder" in preset and not hears:
        preset = guided
    elif hears:
        preset = {key: value for key, value in preset.items() if key not in GUIDING}
        if any(asked.get(key) is not None for key in GUIDING):
            preset |= {key: guided[key] for key in GUIDING if key in guided}
    if not plain:
        preset = {key: value for key, value in preset.items() if key in WAY_OF_TRAINING}
    return merged(layer(asked["model"]), preset)
