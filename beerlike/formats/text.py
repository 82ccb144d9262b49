"""Text files as people save them: any common encoding and line end, read as NFC."""

import math
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from beerlike.errors import BeerlikeError
from beerlike.progress import log

# What Windows, old Macs and Russian systems save. Rarer ones would only add wrong guesses.
_ENCODINGS = (
    *("utf-16", "utf-16-le", "utf-16-be", "utf-32", "mac-roman", "koi8-r", "koi8-u", "cp866"),
    *("cp874", "cp932", "euc-jp", "cp949", "gb18030", "big5hkscs"),
    *(f"cp{page}" for page in range(1250, 1258)),
)
# chardet knows no field language, and those were typed on Western keyboards.
_HEAD_START = {"Windows-1252": 0.04}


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
        text = content.decode(_encoding(content, origin))
    except UnicodeDecodeError:
        raise BeerlikeError(
            f"{origin}: is not a text file, or is cut short. Save it as UTF-8."
        ) from None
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


def _encoding(content: bytes, origin: object) -> str:
    """UTF-8 if the content is that, and otherwise the encoding that chardet finds likeliest."""
    if b"\0" not in content.rstrip(b"\0"):
        try:
            content.decode()
            return "utf-8"
        except UnicodeDecodeError as error:
            _refuse_a_mixture(content, origin, error.start)
    import chardet

    guesses = chardet.detect_all(content, ignore_threshold=True, include_encodings=_ENCODINGS)
    scores = {each["encoding"] or "utf-8": each["confidence"] for each in guesses}
    name = max(scores, key=lambda name: scores[name] + _HEAD_START.get(name, 0))
    if not name.lower().startswith("utf"):
        log.warning(
            "%s: is not Unicode, and is read as %s. If its letters come out wrong, save it as "
            "UTF-8.",
            origin,
            name,
        )
    return name


def _refuse_a_mixture(content: bytes, origin: object, first_fault: int) -> None:
    """Any guess would garble all the IPA of a UTF-8 file that has one line pasted from another."""
    valid = content.decode(errors="ignore")
    if len(valid.encode()) - len(valid) >= len(content) - len(valid.encode()):
        line = content.count(b"\n", 0, first_fault) + 1
        raise BeerlikeError(
            f"{origin}, line {line}: is not UTF-8, though the rest of the file is. "
            "Correct that line and save the file as UTF-8."
        )
