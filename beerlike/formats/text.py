"""Text files as people save them: any common encoding and line end, read as NFC."""

import codecs
import math
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from beerlike.errors import BeerlikeError
from beerlike.progress import log

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: Path | str, *, max_bytes: int | None = None) -> bytes:
    """The content of a file or a pipe, refused if it is longer than `max_bytes`."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(-1 if max_bytes is None else max_bytes + 1)
    except OSError as error:
        raise BeerlikeError(
            f"{path}: cannot be read ({error.strerror or error}). Check the path."
        ) from error
    if max_bytes is not None and len(content) > max_bytes:
        raise BeerlikeError(
            f"{path}: is larger than the limit of {max_bytes / 2**20:g} MB for this kind of file. "
            "Check that it is the right one."
        )
    return content


def read_text(path: Path | str, *, max_bytes: int | None = None, normalise: bool = True) -> str:
    """The text of a file with "\\n" line ends, no byte-order mark, and in NFC if `normalise`."""
    return decode_text(read_bytes(path, max_bytes=max_bytes), path, normalise=normalise)


def decode_text(content: bytes, origin: object, *, normalise: bool = True) -> str:
    """`read_text` for bytes in memory; an error names `origin`."""
    try:
        text = content.decode(_unicode_encoding(content))
    except UnicodeDecodeError as error:
        text = _decode_legacy(content, origin, error)
    # Files joined with `cat` carry a mark at every seam, and DOS tools end files with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text:
        raise BeerlikeError(f"{origin}: is not a text file. Check that it is the right one.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text) if normalise else text


def read_lines(path: Path | str, *, max_bytes: int | None = None) -> Iterator[tuple[int, str]]:
    """Each line that is not blank, stripped, after its number (from 1)."""
    return numbered_lines(read_text(path, max_bytes=max_bytes))


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """`read_lines` for text in memory."""
    for number, line in enumerate(text.split("\n"), 1):
        if stripped := line.strip():
            yield number, stripped


def parse_seconds(text: str) -> float:
    """A time, with a decimal point or comma. Anything else is NaN, which fails every comparison."""
    try:
        seconds = float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        return math.nan
    return seconds if abs(seconds) < 1e9 else math.nan


def _unicode_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # UTF-16 without a mark: spaces, digits and line ends leave a zero in every other byte.
    head = content[:4096].rstrip(b"\0")
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if len(content) % 2 == 0 and max(even, odd) > max(len(head) // 16, 8 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _decode_legacy(content: bytes, origin: object, error: UnicodeDecodeError) -> str:
    """Read a file that is not Unicode as Western European, unless it is damaged Unicode."""
    if b"\0" in content:
        raise BeerlikeError(f"{origin}: is not a text file, or is cut short. Save it as UTF-8.")
    valid = content.decode("utf-8", errors="ignore")
    invalid_bytes = len(content) - len(valid.encode())
    if len(valid.encode()) - len(valid) >= invalid_bytes:
        line = content.count(b"\n", 0, error.start) + 1
        raise BeerlikeError(
            f"{origin}, line {line}: is not UTF-8, though the rest of the file is. "
            "Correct that line and save the file as UTF-8."
        )
    log.info("%s is not Unicode; reading it as Latin-1", origin)
    try:
        return content.decode("cp1252")
    except UnicodeDecodeError:
        return content.decode("latin-1")
