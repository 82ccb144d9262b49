"""Settings arrive in layers: defaults, a configuration, and a call's own arguments."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from beerlike.choices import ENCODERS
from beerlike.errors import BeerlikeError
from beerlike.formats.yaml_files import parse_yaml, read_yaml
from beerlike.progress import log
from beerlike.settings import Config, Section, merged

PRESETS = Path(__file__).parent / "presets"


class Request(NamedTuple):
    """What the user asked for, before any preset or default. origin: its name in a message."""

    values: Mapping[str, Any]
    origin: str

    def agrees(self, settings: Section, other: Section) -> bool:
        """Whether `other` has the values of `settings` in every key that was asked for."""
        return _part(settings.dump(), self.values) == _part(other.dump(), self.values)

    def warn_of_ignored(
        self, keys: Iterable[str], settings: Section, unasked: Section, model: object
    ) -> None:
        """Name those of the dotted `keys` that were asked for, though `model` ignores them.

        A key that has its value in `unasked` passes, since a run's config.yaml has them all.
        """
        used, defaults = settings.dump(), unasked.dump()
        for key in keys:
            asked = _look_up(self.values, key) is not None
            if asked and _look_up(used, key) != _look_up(defaults, key):
                log.warning("%s: %s has no effect on the model %s", self.origin, key, model)


def _part(values: Any, like: Any) -> Any:
    """Nested `values`, cut down to the keys that `like` has."""
    if isinstance(values, Mapping) and isinstance(like, Mapping):
        return {key: _part(values.get(key), inner) for key, inner in like.items()}
    # A stored run goes on with the encoder that the word meant when it began.
    name = values.get("name") if isinstance(values, Mapping) else values
    return like if isinstance(like, str) and name in ENCODERS.get(like, ()) else values


def _look_up(values: Any, dotted: str) -> Any:
    for key in dotted.split("."):
        values = values.get(key) if isinstance(values, Mapping) else None
    return values


def flattened(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings under their dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        nests = value and isinstance(value, Mapping)
        flat |= flattened(value, f"{prefix}{key}.") if nests else {f"{prefix}{key}": value}
    return flat


def read_request(config: Config | None, arguments: Mapping[str, Any]) -> Request:
    """A configuration under a call's own arguments."""
    values, origin = read_config(config)
    return Request(merged(values, arguments), origin)


def read_config(config: Config | None) -> tuple[Mapping[str, Any], str]:
    """A configuration's values, and what to call it in a message."""
    if config is None or isinstance(config, Mapping):
        return config or {}, "the settings"
    values = read_yaml(Path(config))
    if not isinstance(values, Mapping):
        raise BeerlikeError(f"{config}: holds no settings. Write them as 'key: value' lines.")
    return values, str(config)


def given(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Nested arguments without those that are None, which leave a setting as it is."""
    nested = {
        key: given(value) or None if isinstance(value, Mapping) else value
        for key, value in arguments.items()
    }
    return {key: value for key, value in nested.items() if value is not None}


def parse_overrides(assignments: Iterable[str]) -> dict[str, Any]:
    """Nested settings from `a.b=value` assignments, whose values are YAML."""
    overrides: dict[str, Any] = {}
    for assignment in assignments:
        keys, equals, text = assignment.partition("=")
        if not (keys and equals and text):
            raise BeerlikeError(f"--set {assignment}: is not of the form KEY=VALUE.")
        # As an item of a list, since a document that is only `null` counts as an empty one.
        value = parse_yaml(f"- {text}", f"--set {keys}")[0]
        for key in reversed(keys.split(".")):
            value = {key: value}
        overrides = merged(overrides, value)
    return overrides
