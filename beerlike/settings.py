"""The base of every group of settings: typed, frozen, and helpful about mistakes."""

import difflib
import os
from collections.abc import Mapping
from typing import Any, Self, TypeAlias

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from beerlike.errors import BeerlikeError

Config: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]
"""Settings as a YAML file, or as the same keys in a dict."""


class Section(BaseModel):
    """A group of YAML keys. The docstring under each field is its line in the reference page.

    Stored files list every key. One that was written before a key existed takes its default, unless
    it is migrated where it is loaded, as a run's record is in `results/records.py`.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _read_keys(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        read = {}
        for key, value in values.items():
            if key not in cls.model_fields:
                nearest = difflib.get_close_matches(str(key), cls.model_fields, 1, 0.0)[0]
                raise ValueError(f"unknown key '{key}'; did you mean '{nearest}'?")
            default = cls.model_fields[key].default
            if isinstance(default, Section) and isinstance(value, Mapping):
                value = default.completed(value)
            read[key] = os.fspath(value) if isinstance(value, os.PathLike) else value
        return read

    def completed(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """A section that is given in part keeps the rest of this default, not of its class's."""
        return merged(self.model_dump(exclude_unset=True), given)

    def dump(self) -> dict[str, Any]:
        """Every key, as plain JSON values."""
        return self.model_dump(mode="json")

    def matches(self, stored: object) -> bool:
        """Whether `stored` is a dump of these settings, perhaps from before some keys existed."""
        try:
            return self.model_validate(stored).dump() == self.dump()
        except ValidationError:
            return False

    @classmethod
    def parse(cls, values: object, origin: object) -> Self:
        """Check `values`; an error names `origin`, the file or call that they came from."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise BeerlikeError(f"{origin}: {_describe(error)}") from None


def _describe(error: ValidationError) -> str:
    problem = error.errors()[0]
    key = ".".join(map(str, problem["loc"]))
    if problem["type"] == "value_error":
        cause = str(problem["ctx"]["error"])
    elif problem["type"] == "missing":
        cause = "this key is required"
    elif problem["type"] == "model_type":
        cause = f"expected 'key: value' lines, not {problem['input']!r:.60}"
    else:
        cause = f"{problem['msg'].replace('Input should', 'should')}, not {problem['input']!r:.60}"
    return f"{key}: {cause}" if key else cause


def merged(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """Nested mappings laid over one another, the last on top."""
    result: dict[str, Any] = {}
    for layer in layers:
        for key, value in layer.items():
            below = result.get(key)
            both_nest = isinstance(value, Mapping) and isinstance(below, Mapping)
            result[key] = merged(result[key], value) if both_nest else value
    return result
