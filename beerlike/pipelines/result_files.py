"""Reading a result folder's labels and tables, without its model."""

from pathlib import Path

from beerlike.errors import BeerlikeError
from beerlike.formats.ctm import read_ctm
from beerlike.formats.segments import Alignment
from beerlike.formats.table import read_table


def read_units(folder: Path) -> Alignment:
    """The rows of units.ctm, with their confidences unless that file has since been edited."""
    plain, confident = folder / "units.ctm", folder / "confidence.ctm"
    if not plain.is_file():
        raise BeerlikeError(
            f"{folder}: holds no {plain.name}. Give the output folder of a run that finished."
        )
    if confident.is_file():
        rows = [line.rpartition(b" ")[0] for line in confident.read_bytes().splitlines()]
        if rows == plain.read_bytes().splitlines():
            return read_ctm(confident)
    return read_ctm(plain)


def read_words(folder: Path) -> Alignment:
    """Empty unless words were found."""
    return read_ctm(folder / "words.ctm") if (folder / "words.ctm").is_file() else {}


def read_hints(folder: Path) -> dict[str, str]:
    """The nearest source phones of each unit that has any."""
    rows = read_optional_table(folder / "units.tsv", "unit")
    return {row["unit"]: row["ipa"] for row in rows if row.get("ipa")}


def read_optional_table(path: Path, *columns: str) -> list[dict[str, str]]:
    return read_table(path, columns) if path.is_file() else []
