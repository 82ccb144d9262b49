"""Write the tables of configuration.md from the settings classes: python docs/reference.py"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

from beerlike.pipelines.experiment import Experiment
from beerlike.settings import Section
from beerlike.stages.settings import Settings
from beerlike.stages.train_settings import TrainSettings
from beerlike.stages.transcription import TranscribeSettings

PAGE = Path(__file__).with_name("configuration.md")
MARK = "<!-- The rest of this page is written by docs/reference.py. -->\n"
FILES = {
    "discover --config": Settings,
    "train --config": TrainSettings,
    "transcribe --config": TranscribeSettings,
    "run": Experiment,
}


def rows(
    section: type[Section], defaults: Section | None, prefix: str, seen: dict[type, str]
) -> Iterator[str]:
    """A row a key. A group of keys that is met again refers to its first place."""
    for name, field in section.model_fields.items():
        key, text = prefix + name, " ".join((field.description or "").split())
        default = getattr(defaults, name) if defaults else field.default
        kinds = (field.annotation, *get_args(field.annotation))
        inner = next((k for k in kinds if isinstance(k, type) and issubclass(k, Section)), None)
        if inner is None:
            yield f"| `{key}` | {'required' if field.is_required() else show(default)} | {text} |"
        elif isinstance(default, tuple):
            yield f"| **`{key}`** | one item | {text} |"
            yield from rows(inner, default[0], f"{key}[].", seen)
        elif inner in seen:
            changed = default and default.model_dump(mode="json", exclude_defaults=True)
            yield f"| `{key}` | {show(changed)} | {text} Keys as in {seen[inner]}. |"
        else:
            seen[inner] = f"`{key}`"
            yield f"| **`{key}`** | {'' if default else show(None)} | {text or summary(inner)} |"
            yield from rows(inner, default, f"{key}.", seen)


def show(value: Any) -> str:
    return "" if value == {} else f"`{json.dumps(value)}`".replace('"', "")


def summary(section: type[Section]) -> str:
    return (section.__doc__ or "").partition("\n")[0]


def page() -> str:
    parts, seen = [PAGE.read_text("utf-8").partition(MARK)[0] + MARK], {}
    for command, section in FILES.items():
        table = "\n".join(rows(section, None, "", seen))
        parts.append(
            f"## `{command}`\n\n| Key | Default | Meaning |\n| --- | --- | --- |\n{table}\n"
        )
        seen[section] = f"`{command}`"
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
