"""YAML as plain values, within limits that keep a damaged file from hanging the program."""

import re
from pathlib import Path
from typing import Any

import yaml

from beerlike.errors import BeerlikeError
from beerlike.formats.text import read_text
from beerlike.storage.atomic import write_text

MAX_BYTES = 2**20
MAX_DEPTH = 32
MAX_VALUES = 100_000

_PREFIX = "tag:yaml.org,2002:"
# The scalars of YAML 1.2, in which `no`, `on`, `007` and dates are text and `1e-3` is a number.
_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9_]*)",
    "float": r"[-+]?(([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+|\.inf)",
    "merge": r"<<",
}


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers = {}  # noqa: RUF012

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise _problem(f"the key '{key.value}' is given twice", key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


for _name, _pattern in _SCALARS.items():
    # The dumper keeps the rules of YAML 1.1 too, so it quotes what either version would misread.
    for _class in (_Loader, _Dumper):
        _class.add_implicit_resolver(_PREFIX + _name, re.compile(f"(?:{_pattern})$"), None)


def read_yaml(path: Path | str) -> Any:
    """The one document in `path`; an empty file gives an empty mapping."""
    return parse_yaml(read_text(path, max_bytes=MAX_BYTES), path)


def parse_yaml(text: str, origin: object) -> Any:
    """The one document in `text`; an error names `origin`."""
    # Text pasted from a web page has no-break spaces in its indents and after its colons.
    text = re.sub(r"(?m)(^|:)[ \xa0]+", lambda spaces: spaces[0].replace("\xa0", " "), text)
    try:
        _check_limits(text)
        document = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        place = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        cause = error.problem or "is not YAML"
        if "'\\t'" in cause:
            cause = "YAML takes spaces here, not a tab"
        raise BeerlikeError(f"{origin}{place}: {cause}. Correct the YAML there.") from None
    except (yaml.YAMLError, ValueError, LookupError, TypeError, AttributeError) as error:
        cause = str(error).partition("\n")[0]
        raise BeerlikeError(f"{origin}: is not valid YAML ({cause}). Correct it.") from None
    return {} if document is None else document


def write_yaml(path: Path, document: object) -> None:
    """Write plain values, with keys in their given order."""
    write_text(path, yaml.dump(document, Dumper=_Dumper, sort_keys=False, allow_unicode=True))


def _check_limits(text: str) -> None:
    """Count depth and values, with aliases expanded, before anything is built."""
    values = 0
    anchor_sizes: dict[str | None, int] = {}
    open_collections: list[tuple[str | None, int]] = []
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in open_collections):
                raise _problem(f"the alias '{event.anchor}' contains itself", event.start_mark)
            values += anchor_sizes.get(event.anchor, 1)
        elif isinstance(event, yaml.CollectionStartEvent):
            open_collections.append((event.anchor, values))
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = open_collections.pop()
            anchor_sizes[anchor] = values - before
        elif isinstance(event, yaml.ScalarEvent):
            values += 1
        if len(open_collections) > MAX_DEPTH:
            raise _problem(f"nests deeper than the limit of {MAX_DEPTH} levels", event.start_mark)
        if values > MAX_VALUES:
            raise _problem(f"holds more than the limit of {MAX_VALUES} values", event.start_mark)


def _problem(cause: str, mark: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=cause, problem_mark=mark)
