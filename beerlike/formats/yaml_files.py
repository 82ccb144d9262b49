"""YAML 1.2 as plain values, within limits that keep a damaged file from hanging the program."""

import io
import re
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, MappingNode, ScalarNode, SequenceNode
from ruamel.yaml.composer import MaxDepthExceededError
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from beerlike.errors import BeerlikeError
from beerlike.formats.text import read_text
from beerlike.storage.atomic import write_text

MAX_BYTES = 2**20
MAX_DEPTH = 32
MAX_VALUES = 100_000

# Speakers and recordings are called 007 or 2020-01-01, which YAML takes for a number and a date.
_NAME = re.compile(r"0[\dbox]\w*|\d{4}-\d\d?-.*")


class _Constructor(SafeConstructor):
    def construct_document(self, node: Any) -> Any:
        """Visit every value, with aliases expanded, before anything is built."""
        nodes = [node]
        for each in nodes:
            if isinstance(each, MappingNode):
                nodes += (part for pair in each.value for part in pair)
            elif isinstance(each, SequenceNode):
                nodes += each.value
            elif isinstance(each, ScalarNode) and _NAME.fullmatch(each.value):
                each.tag = "tag:yaml.org,2002:str"
            if len(nodes) > MAX_VALUES:
                raise ValueError(f"it holds more than the limit of {MAX_VALUES} values")
        return super().construct_document(node)


def read_yaml(path: Path | str) -> Any:
    """The one document in `path`; an empty file gives an empty mapping."""
    return parse_yaml(read_text(path, max_bytes=MAX_BYTES), path)


def parse_yaml(text: str, origin: object) -> Any:
    """The one document in `text`; an error names `origin`."""
    # Text pasted from a web page has no-break spaces in its indents and after its colons.
    text = re.sub(r"(?m)(^|:)[ \xa0]+", lambda spaces: spaces[0].replace("\xa0", " "), text)
    yaml = YAML(typ="safe", pure=True)
    yaml.Constructor, yaml.max_depth = _Constructor, MAX_DEPTH + 1
    try:
        document = yaml.load(text)
    except MarkedYAMLError as error:
        place = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        cause = str(error.problem).partition(" with value")[0]
        if isinstance(error, MaxDepthExceededError):
            cause = f"nests deeper than the limit of {MAX_DEPTH} levels"
        elif "'\\t'" in cause:
            cause = "YAML takes spaces here, not a tab"
        raise BeerlikeError(f"{origin}{place}: {cause}. Correct the YAML there.") from None
    except (YAMLError, ValueError, LookupError, TypeError, AssertionError) as error:
        cause = str(error).partition("\n")[0]
        raise BeerlikeError(f"{origin}: is not valid YAML ({cause}). Correct it.") from None
    return {} if document is None else document


def write_yaml(path: Path, document: object) -> None:
    """Write plain values, with keys in their given order."""
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.default_flow_style = yaml.representer.sort_base_mapping_type_on_output = False
    yaml.representer.ignore_aliases = lambda _: True
    # By the rules of 1.1, `no` is quoted and 1e-05 gets a point, so PyYAML reads them rightly too.
    yaml.version = (1, 1)
    yaml.dump(document, text)
    write_text(path, text.getvalue().removeprefix("%YAML 1.1\n---").lstrip())
