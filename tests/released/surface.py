"""A description of all that programs may rely on: signatures, flags and keys."""

import argparse
import inspect
from typing import Literal, get_args, get_origin

from pydantic import BaseModel

import beerlike
from beerlike import parts
from beerlike.cli.main import build_parser
from beerlike.pipelines.experiment import Experiment

REQUIRED = "(required)"


def signatures():
    """For each function, class and method, its parameters as [name, kind, default]."""
    found = {}
    for module in (beerlike, parts):
        for name in module.__all__:
            thing = getattr(module, name)
            members = {name: thing}
            if inspect.isclass(thing):
                own = [base for base in thing.__mro__ if base.__module__.startswith("beerlike")]
                names = {key for base in own for key in vars(base) if not key.startswith("_")}
                names -= {"model_config"}
                members |= {f"{name}.{key}": getattr(thing, key) for key in sorted(names)}
            found |= {key: _parameters(member) for key, member in members.items()}
    return found


def flags():
    """For each command's flag, and each of its positional arguments by number, what it takes."""
    actions = build_parser()._actions
    (commands,) = (each for each in actions if isinstance(each, argparse._SubParsersAction))
    found = {}
    for command, parser in commands.choices.items():
        positional = [action for action in parser._actions if not action.option_strings]
        for action in parser._actions:
            for flag in action.option_strings or [f"#{positional.index(action) + 1}"]:
                found[f"{command} {flag}"] = {
                    "nargs": action.nargs,
                    "default": repr(action.default),
                    "required": action.required,
                    "choices": action.choices and list(action.choices),
                }
    return found


def keys(section=Experiment, defaults=None, prefix=""):
    """The default and the choices of each YAML key. An experiment holds every other file's keys."""
    found = {}
    for name, field in section.model_fields.items():
        default = getattr(defaults, name) if defaults else field.default
        kinds = (field.annotation, *get_args(field.annotation))
        inner = [kind for kind in kinds if type(kind) is type(BaseModel)]
        if isinstance(default, tuple) and inner:
            default = default[0]
        choices = [each for kind in kinds if get_origin(kind) is Literal for each in get_args(kind)]
        found[prefix + name] = {
            "default": "(section)" if isinstance(default, BaseModel) else repr(default),
            "choices": choices or None,
        }
        if inner:
            given = default if isinstance(default, BaseModel) else None
            found |= keys(inner[0], given, f"{prefix}{name}.")
    return found


def _parameters(thing):
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):  # A property, a field, or an exception.
        return []
    return [
        [each.name, each.kind.name, REQUIRED if each.default is each.empty else repr(each.default)]
        for each in parameters
    ]
