"""Praat's TextGrid: long, short, chronological and binary, alone or saved in a collection.

The long, short and binary forms hold the same values in the same order, so one parser reads
them through `_Text` or `_Binary`.
"""

import re
import struct
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from beerlike.errors import BeerlikeError
from beerlike.formats.segments import Segment
from beerlike.formats.text import decode_text, read_bytes
from beerlike.formats.tiers import Tier
from beerlike.formats.trigraphs import escape_backslashes, from_trigraphs

BINARY_MARK = b"ooBinaryFile"
CHRONOLOGICAL_MARK = "Praat chronological TextGrid text file"

# To Praat, all but strings, <flags> and free-standing numbers is comment.
_TOKEN = re.compile(r'"[^"]*(?:""[^"]*)*"|![^\n]*|\[[^\]\n"]*\]|[^\s="!]+')
_VALUE = re.compile(r'["<]|[-+]?\.?\d')

Points = dict[int, list[Segment]]
"""The points of each tier that has any, by its number from 1, as segments of no length."""


def read_textgrid(path: Path) -> list[Tier]:
    return parse_textgrid(read_bytes(path), path)[0]


def parse_textgrid(content: bytes, path: Path) -> tuple[list[Tier], Points]:
    """The tiers, and what those of points hold."""
    points: Points = {}
    values = (
        _Binary(content) if content.startswith(BINARY_MARK) else _Text(decode_text(content, path))
    )
    try:
        if isinstance(values, _Text) and values.take(CHRONOLOGICAL_MARK):
            return _chronological_tiers(values, points), points
        in_collection = values.find_textgrid()
        tiers = _tiers(values, points)
        if not in_collection and not values.ended:
            raise ValueError("it holds more tiers or intervals than it announces")
        return tiers, points
    except (ValueError, ZeroDivisionError, struct.error) as error:
        cause = "it ends too soon" if isinstance(error, struct.error) else error
        raise BeerlikeError(
            f"{path}: cannot be read as a TextGrid ({cause}). Open it in Praat and save it again."
        ) from None


def format_textgrid(
    tiers: Mapping[str, Sequence[Segment]], duration: float, points: Collection[str] = ()
) -> str:
    """The long form. Each tier must cover the time from 0 to `duration`.

    points: the tiers that hold points instead, at the starts of their segments.
    """
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', ""]
    lines += [*_span(0, duration, 0), "tiers? <exists>", f"size = {len(tiers)}", "item []:"]
    for number, (name, segments) in enumerate(tiers.items(), 1):
        kind, items = ("TextTier", "points") if name in points else ("IntervalTier", "intervals")
        lines += [f"    item [{number}]:", f'        class = "{kind}"']
        lines += [f"        name = {_quoted(name)}", *_span(0, duration, 8)]
        lines.append(f"        {items}: size = {len(segments)}")
        for index, (start, end, label, _) in enumerate(segments, 1):
            times = [f"{'':12}number = {start:.12g}"] if name in points else _span(start, end, 12)
            text = f"{'mark' if name in points else 'text'} = {_quoted(escape_backslashes(label))}"
            lines += [f"        {items} [{index}]:", *times, f"{'':12}{text}"]
    return "\n".join(lines) + "\n"


class _Text:
    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = (token for token in _TOKEN.finditer(text) if _VALUE.match(token[0]))
        self._next = next(self._tokens, None)

    @property
    def ended(self) -> bool:
        return self._next is None

    def take(self, string: str) -> bool:
        """Pass over the next value if it is this string."""
        found = self._next is not None and self._next[0] == _quoted(string)
        if found:
            self.string()
        return found

    def find_textgrid(self) -> bool:
        """Go to the first TextGrid's values, and say whether it is one object of several."""
        in_collection = False
        while not self.take("TextGrid"):
            if self.ended:
                raise ValueError("it holds none")
            in_collection |= self._pop("a value", ".*") == '"Collection"'
        if in_collection:
            self.string()
        return in_collection

    def string(self) -> str:
        return self._pop("a quoted text", '".*"')[1:-1].replace('""', '"')

    class_name = string

    def number(self) -> float:
        token = self._pop("a number", r"[-+]?[\d.]+([eE][-+]?\d+)?(/[\d.]+)?")
        numerator, _, denominator = token.partition("/")
        return float(numerator) / float(denominator or 1)

    def count(self) -> int:
        return int(self._pop("a whole number", r"\+?\d+"))

    def exists(self) -> bool:
        return self._pop("<exists>", "<exists>|<absent>") == "<exists>"

    def _pop(self, expected: str, pattern: str) -> str:
        token, self._next = self._next, next(self._tokens, None)
        if token is None:
            raise ValueError("it ends too soon")
        if not re.fullmatch(pattern, token[0], re.DOTALL):
            line = self._text.count("\n", 0, token.start()) + 1
            raise ValueError(f"line {line} has {token[0]:.30} in place of {expected}")
        return token[0]


class _Binary:
    def __init__(self, content: bytes) -> None:
        self._content, self._position = content, len(BINARY_MARK)

    @property
    def ended(self) -> bool:
        return self._position == len(self._content)

    def find_textgrid(self) -> bool:
        in_collection = self.class_name() != "TextGrid"
        if in_collection:
            self._position = self._content.find(b"\x08TextGrid")
            if self._position < 0:
                raise ValueError("it holds none")
            self.class_name()
            self.string()
        return in_collection

    def class_name(self) -> str:
        return self._bytes(self._unsigned(1)).decode("latin-1")

    def string(self) -> str:
        length = self._unsigned(2)
        if length != 0xFFFF:
            return self._bytes(length).decode("latin-1")
        # UTF-16 follows, after a length that counts a surrogate pair as one character.
        encoded = b""
        for _ in range(self._unsigned(2)):
            encoded += self._bytes(2)
            if 0xD8 <= encoded[-2] <= 0xDB:
                encoded += self._bytes(2)
        return unicodedata.normalize("NFC", encoded.decode("utf-16-be"))

    def number(self) -> float:
        return struct.unpack(">d", self._bytes(8))[0]

    def count(self) -> int:
        return self._unsigned(4)

    def exists(self) -> bool:
        return bool(self._unsigned(1))

    def _unsigned(self, size: int) -> int:
        return int.from_bytes(self._bytes(size), "big")

    def _bytes(self, size: int) -> bytes:
        (taken,) = struct.unpack_from(f"{size}s", self._content, self._position)
        self._position += size
        return taken


def _tiers(values: _Text | _Binary, points: Points) -> list[Tier]:
    _read_span(values)
    tiers = []
    for _ in range(values.count() if values.exists() else 0):
        tiers.append(_read_empty_tier(values))
        for _ in range(values.count()):
            _read_item(values, tiers[-1], points.setdefault(len(tiers), []))
    return tiers


def _chronological_tiers(values: _Text, points: Points) -> list[Tier]:
    _read_span(values)
    tiers = [_read_empty_tier(values) for _ in range(values.count())]
    while not values.ended:
        number = values.count()
        if not 1 <= number <= len(tiers):
            raise ValueError(f"a label belongs to tier {number}, which does not exist")
        _read_item(values, tiers[number - 1], points.setdefault(number, []))
    return tiers


def _read_empty_tier(values: _Text | _Binary) -> Tier:
    kind, name = values.class_name(), values.string()
    if not kind.startswith(("IntervalTier", "TextTier")):
        raise ValueError(f"'{kind:.30}' is no kind of tier; is a count of intervals wrong?")
    _read_span(values)
    return Tier(name, [] if kind.startswith("IntervalTier") else None)


def _read_item(values: _Text | _Binary, tier: Tier, points: list[Segment]) -> None:
    if tier.segments is None:
        time = values.number()
        points.append(Segment(time, time, from_trigraphs(values.string())))
    else:
        tier.segments.append(Segment(*_read_span(values), from_trigraphs(values.string())))


def _read_span(values: _Text | _Binary) -> tuple[float, float]:
    return values.number(), values.number()


def _span(start: float, end: float, indent: int) -> list[str]:
    return [f"{'':{indent}}xmin = {start:.12g}", f"{'':{indent}}xmax = {end:.12g}"]


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
