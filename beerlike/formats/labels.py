"""Time-aligned labels in any format that we read, from one file or a folder of them."""

from collections.abc import Collection, Iterator
from pathlib import Path

from beerlike.errors import BeerlikeError
from beerlike.formats.ctm import read_ctm
from beerlike.formats.elan import read_elan
from beerlike.formats.ids import file_ids, id_choices, visible_files
from beerlike.formats.segments import Alignment, Segment
from beerlike.formats.textgrid import read_textgrid
from beerlike.formats.tiers import choose_tier, tile
from beerlike.formats.timit import read_phn

SUFFIXES = (".ctm", ".phn", ".textgrid", ".eaf")


def read_labels(
    path: Path | str,
    tier: str | None = None,
    *,
    usual_tier: str = "phones",
    ids: Collection[str] = (),
) -> Alignment:
    """Each utterance's segments, covering the time from 0 on, with gaps and blanks as silence.

    tier: a name or a number. Without it, a file's only interval tier is read, or `usual_tier`.
    In a folder, a CTM file of either name is that tier, and the only file to be read.
    ids: the recordings' ids, if known. A file that holds no id takes one from its name as a
    recording does; `ids` tells how many folder names its recording needed in front.
    """
    alignment: Alignment = {}
    origins: dict[str, Path] = {}
    for file, name in _named_files(_tier_file(Path(path), tier, usual_tier), ids):
        for utterance, segments in _read_file(file, name, tier, usual_tier).items():
            if origins.setdefault(utterance, file) != file:
                raise BeerlikeError(
                    f"{file}: labels '{utterance}', and so does {origins[utterance]}. "
                    "Give one file, or a folder with one file for each recording."
                )
            try:
                alignment[utterance] = tile(segments)
            except ValueError as error:
                is_ctm = file.suffix.lower() == ".ctm"
                hint = "; a row's second time is a duration, not an end" if is_ctm else ""
                raise BeerlikeError(
                    f"{file}: in '{utterance}', {error}. Correct the times{hint}."
                ) from None
    if not any(alignment.values()):
        raise BeerlikeError(
            f"{path}: holds no labels. Give CTM, .phn, TextGrid or ELAN: a file or a folder."
        )
    return alignment


def _tier_file(path: Path, tier: str | None, usual_tier: str) -> Path:
    files = (path / f"{name}.ctm" for name in (tier, usual_tier) if name)
    return next((file for file in files if file.is_file()), path)


def _named_files(path: Path, ids: Collection[str]) -> Iterator[tuple[Path, str]]:
    root, files = path.parent, [path]
    if path.is_dir():
        root = path
        files = [file for file in visible_files(path) if file.suffix.lower() in SUFFIXES]
    known = set(ids)
    # take.eaf and take.TextGrid label one recording, so their extensions must not set them apart.
    alike = {file: file.with_suffix(".labels") for file in files}
    names = file_ids(alike.values(), root)
    for file in files:
        name = names[alike[file]]
        if name not in known:
            whole = file.absolute()
            choices = reversed(id_choices(whole, Path(whole.anchor)))
            name = next((choice for choice in choices if choice in known), name)
        yield file, name


def _read_file(
    path: Path, name: str, tier: str | None, usual_tier: str
) -> dict[str, list[Segment]]:
    suffix = _true_suffix(path)
    if suffix == ".phn":
        return {name: read_phn(path)}
    if suffix in (".textgrid", ".eaf"):
        tiers = read_elan(path) if suffix == ".eaf" else read_textgrid(path)
        return {name: choose_tier(path, tiers, tier, usual_tier)}
    return read_ctm(path)


def _true_suffix(path: Path) -> str:
    """What the content shows the file to be, or else its name. A pipe is not peeked into."""
    if path.is_file():
        with path.open("rb") as file:
            head = file.read(512).replace(b"\0", b"")
        if any(mark in head for mark in (b"ooTextFile", b"ooBinaryFile", b'"Praat chronological')):
            return ".textgrid"
        if b"<ANNOTATION_DOCUMENT" in head:
            return ".eaf"
    return path.suffix.lower()
