"""Write the tables of reference.md from the docstrings: python docs/reference.py"""

import ast
import inspect
import json
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from types import ModuleType
from typing import Any, get_args

import beerlike
from beerlike import parts
from beerlike.experiments.settings import Experiment
from beerlike.settings import Section
from beerlike.transcription.training import TranscribeSettings
from beerlike.units.settings import Settings
from beerlike.units.supervised.settings import TrainSettings

PAGE = Path(__file__).with_name("reference.md")
MARK = "<!-- The rest of this page is written by docs/reference.py. -->\n"
FILES = {
    "discover --config": Settings,
    "train --config": TrainSettings,
    "transcribe --config": TranscribeSettings,
    "run": Experiment,
}


def rows(
    section: type[Section], used: Section | None, prefix: str, seen: dict[type, str]
) -> Iterator[str]:
    """A row a key. A group of keys that is met again refers to its first place.

    used: the section's default where it stands; None is that of its class.
    """
    texts = meanings(section)
    for name, field in section.model_fields.items():
        key, text = prefix + name, texts.get(name, "")
        value = getattr(used, name) if used else field.default
        kinds = (field.annotation, *get_args(field.annotation))
        inner = next((k for k in kinds if isinstance(k, type) and issubclass(k, Section)), None)
        if inner is None and field.is_required():
            yield f"| `{key}` | required | {text} |"
        elif inner is None:
            yield f"| `{key}` | {show(value)} | {text} |"
        elif isinstance(value, tuple):
            yield f"| **`{key}`** | one item | {text} |"
            yield from rows(inner, value[0], f"{key}[].", seen)
        elif inner in seen:
            changed = value and value.model_dump(mode="json", exclude_defaults=True)
            text = text or summary(inner)
            yield f"| `{key}` | {show(changed)} | {text} Keys as in {seen[inner]}. |"
        else:
            seen[inner] = f"`{key}`"
            shown = show(None) if value is None else ""
            yield f"| **`{key}`** | {shown} | {text or summary(inner)} |"
            yield from rows(inner, value, f"{key}.", seen)


def meanings(section: type[Section]) -> dict[str, str]:
    """The docstring under each field. pydantic could read them, but would at every import."""
    texts = {}
    for kind in reversed(section.__mro__[: section.__mro__.index(Section)]):
        for field, after in pairwise(ast.parse(inspect.getsource(kind)).body[0].body):
            if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr):
                texts[field.target.id] = " ".join(after.value.value.split())
    return texts


def show(value: Any) -> str:
    return "" if value == {} else f"`{json.dumps(value)}`".replace('"', "")


def summary(section: type[Section]) -> str:
    return (section.__doc__ or "").partition("\n")[0]


def names(module: ModuleType) -> str:
    """A row for each public name: a function's leading arguments, and its first sentence."""
    lines = [f"### `{module.__name__}`", "", "| Name | What it is |", "| --- | --- |"]
    for name in module.__all__:
        thing, call = getattr(module, name), name
        if inspect.isfunction(thing):
            arguments = inspect.signature(thing).parameters.values()
            leading = [each.name for each in arguments if each.kind == each.POSITIONAL_OR_KEYWORD]
            call += f"({', '.join(leading)})"
        sentence = " ".join((inspect.getdoc(thing) or "").partition("\n\n")[0].split())
        lines.append(
            f"| `{call}` | " + sentence.split(". ")[0].rstrip(".").replace("|", "\\|") + " |"
        )
    return "\n".join(lines) + "\n"


def page() -> str:
    sections, seen = [PAGE.read_text("utf-8").partition(MARK)[0] + MARK], {}
    sections += [names(beerlike), names(parts)]
    for command, section in FILES.items():
        table = "\n".join(rows(section, None, "", seen))
        sections.append(
            f"## Keys of `{command}`\n\n| Key | Default | Meaning |\n| --- | --- | --- |\n{table}\n"
        )
        seen[section] = f"`{command}`"
    return "\n".join(sections)


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
