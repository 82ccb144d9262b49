"""Settings arrive in layers: defaults, a configuration, and a call's own arguments."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from beerlike.errors import BeerlikeError
from beerlike.formats.yaml_files import parse_yaml, read_yaml
from beerlike.settings import Config, merged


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
        value = parse_yaml(text, f"--set {keys}")
        for key in reversed(keys.split(".")):
            value = {key: value}
        overrides = merged(overrides, value)
    return overrides
