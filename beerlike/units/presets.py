"""From what the user asked of `discover` to its full settings, by way of a preset."""

from collections.abc import Collection, Mapping
from typing import Any

from beerlike.choices import LOOP_MODELS
from beerlike.config import PRESETS, Request, read_request
from beerlike.errors import BeerlikeError
from beerlike.formats.yaml_files import read_yaml
from beerlike.settings import Config, merged
from beerlike.units.settings import Settings

# What a preset lends to a model other than its own.
WAY_OF_TRAINING = ("loop", "inventory", "adaptation", "training")
# With an encoder the draft starts the units, unless one of these is asked for.
GUIDING = ("guide", "subspace")


def discovery_request(config: Config | None, arguments: Mapping[str, Any]) -> Request:
    """What was asked for, with the preset, the model and the seed named even if left unsaid."""
    Settings.parse(arguments, "the arguments")
    values, origin = read_request(config, arguments)
    named = Settings.parse({key: values.get(key) for key in ("preset", "model")}, origin)
    preset = named.preset or (None if named.model else "default")
    chosen: dict[str, Any] = {"preset": preset, "model": named.model or "hmm"}
    if named.build:
        chosen["build"] = named.build
    return Request(merged({"seed": 0}, values, chosen), origin)


def resolve_settings(request: Request, *, has_sound: bool = True) -> Settings:
    """The request, laid over its preset or its paper's model."""
    base = _base(request.values, has_sound)
    settings = Settings.parse(merged(base, request.values), request.origin)
    if settings.preset == "paper" and settings.model not in LOOP_MODELS:
        raise BeerlikeError(
            f"{request.origin}: the preset paper is for {', '.join(LOOP_MODELS)}, and not for "
            f"{settings.model}. Leave it out."
        )
    if settings.guide and settings.model != "hmm":
        raise BeerlikeError(f"{request.origin}: only the model hmm takes a guide. Remove that key.")
    for key in ("encoder", "build"):
        if getattr(settings, key) and settings.model not in LOOP_MODELS:
            raise BeerlikeError(
                f"{request.origin}: {settings.model} takes no {key}. Choose another model."
            )
    return settings


def unasked_settings(request: Request) -> Settings:
    """The settings of the request's preset and model, had nothing else been asked for."""
    choice = {key: request.values[key] for key in ("preset", "model")}
    return resolve_settings(request._replace(values=choice))


def _base(asked: Mapping[str, Any], has_sound: bool) -> dict[str, Any]:
    """How the preset and the model that were asked for differ from the defaults."""
    model, plain = asked["model"], _read("hmm")
    if asked["preset"] is None:
        return merged(plain, _read(model))
    if asked["preset"] == "paper":
        return merged(plain, _read(model), _read("paper"))
    preset = {} if asked["preset"] == "default" else _read(asked["preset"])
    guided = merged(_read("guided"), preset)
    if model != "hmm":
        lent = _only(guided, WAY_OF_TRAINING)
        return merged(_without(plain, WAY_OF_TRAINING), _read(model), lent)
    if not has_sound or merged(preset, asked).get("encoder", {}) is None:
        return guided
    wants_guide = any(asked.get(key) is not None for key in GUIDING)
    return _without(preset, GUIDING) | (_only(guided, GUIDING) if wants_guide else {})


def _read(name: str) -> dict[str, Any]:
    return read_yaml(PRESETS / f"{name}.yaml")


def _only(values: Mapping[str, Any], keys: Collection[str]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if key in keys}


def _without(values: Mapping[str, Any], keys: Collection[str]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if key not in keys}
