"""The base of every group of settings: typed, frozen, and helpful about mistakes."""

import difflib
from collections.abc import Mapping
from os import PathLike
from typing import Any, Self, TypeAlias

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from beerlike.errors import BeerlikeError

Config: TypeAlias = str | PathLike[str] | Mapping[str, Any]
"""Settings as a YAML file, or as the same keys in a dict."""


class Section(BaseModel):
    """A group of YAML keys. The docstring under each field is its line in the reference page."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    @model_validator(mode="before")
    @classmethod
    def _suggest_nearest_key(cls, values: Any) -> Any:
        if isinstance(values, Mapping):
            for key in values:
                if key not in cls.model_fields:
                    nearest = difflib.get_close_matches(str(key), cls.model_fields, 1, 0.0)[0]
                    raise ValueError(f"unknown key '{key}'; did you mean '{nearest}'?")
        return values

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
