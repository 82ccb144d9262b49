"""Time-aligned labels in any format that we read, from one file or a folder of them."""

import statistics
from collections.abc import Collection, Iterator
from pathlib import Path

from beerlike.choices import SILENCE
from beerlike.errors import BeerlikeError
from beerlike.formats.audacity import parse_audacity
from beerlike.formats.ctm import read_ctm
from beerlike.formats.elan import read_elan, read_elan_document, timed_tiers
from beerlike.formats.elan_text import parse_elan_text
from beerlike.formats.file_names import file_stems
from beerlike.formats.ids import file_ids, id_choices, visible_files
from beerlike.formats.segments import Alignment, Segment
from beerlike.formats.text import read_text
from beerlike.formats.textgrid import read_textgrid
from beerlike.formats.tiers import SILENT_LABELS, Tier, choose_tier, tile
from beerlike.formats.timit import read_phn
from beerlike.formats.typed import visible
from beerlike.progress import log

SUFFIXES = (".ctm", ".phn", ".textgrid", ".eaf")
UNNAMED = "labels"
"""The name of the one tier in a file of Audacity's."""

_PAUSES = (SILENCE, *SILENT_LABELS)
_LONG_SECONDS, _LONG_WHOLE_SECONDS = 20, 5
_FEWEST_TIMED, _HEAD_BYTES = 0.8, 4096


def read_labels(
    path: Path | str,
    tier: str | None = None,
    *,
    usual_tier: str = "phones",
    ids: Collection[str] = (),
    joins: bool = False,
) -> Alignment:
    """Each utterance's segments, covering the time from 0 on, with gaps and blanks as silence.

    tier: a name or a number. Without it, a file's only interval tier is read, or `usual_tier`.
    In a folder, a CTM file of either name is that tier, and the only file to be read.
    ids: the recordings' ids, if known. A file that holds no id takes one from its name as a
    recording does; `ids` tells how many folder names its recording needed in front.
    joins: give a tier of ELAN whose labels have no times as its phrases, and do not refuse it.
    """
    alignment: Alignment = {}
    origins: dict[str, Path] = {}
    blank: list[Path] = []
    for file, name in _named_files(_tier_file(Path(path), tier, usual_tier), tier, ids):
        labels = _read_file(file, name, tier, usual_tier, joins)
        _check_seconds(file, labels)
        if not any(row.label.strip() for rows in labels.values() for row in rows):
            blank.append(file)
        for utterance, segments in labels.items():
            if origins.setdefault(utterance, file) != file:
                raise BeerlikeError(
                    f"{file}: labels '{utterance}', and so does {origins[utterance]}. "
                    "Give one file, or a folder with one file for each recording."
                )
            try:
                alignment[utterance] = tile(_as_seen(segments))
            except ValueError as error:
                is_ctm = file.suffix.lower() == ".ctm"
                hint = "; a row's second time is a duration, not an end" if is_ctm else ""
                raise BeerlikeError(
                    f"{file}: in '{utterance}', {error}. Correct the times{hint}."
                ) from None
    if not any(alignment.values()):
        raise BeerlikeError(
            f"{path}: holds no labels. Give a file or a folder of CTM, .phn, TextGrid, ELAN or "
            "Audacity labels."
        )
    if set(origins.values()) <= set(blank):
        raise BeerlikeError(
            f"{path}: the tier has no labels, only blank intervals. Pick another with --tier."
        )
    if blank:
        log.warning(
            "%s: the tier has no labels, so all of it counts as silence (%d files are so). "
            "If it has yet to be labelled, leave the file out.",
            *(blank[0], len(blank)),
        )
    return alignment


def read_label_tiers(path: Path) -> list[Tier] | None:
    """The tiers of a file that labels one recording; None for a CTM file, or for plain text."""
    suffix = true_suffix(path)
    if suffix == ".phn":
        return [Tier("phones", read_phn(path))]
    if suffix in (".textgrid", ".eaf"):
        return read_elan(path) if suffix == ".eaf" else read_textgrid(path)
    if suffix == ".ctm" or not path.is_file():
        return None
    text = read_text(path)
    try:
        segments = parse_audacity(text)
    except ValueError as error:
        raise BeerlikeError(f"{path}, {error}, as the other lines are. Correct it.") from None
    return [Tier(UNNAMED, segments)] if segments else parse_elan_text(text)


def _tier_file(path: Path, tier: str | None, usual_tier: str) -> Path:
    files = (path / f"{name}.ctm" for name in (tier, usual_tier) if name)
    return next((file for file in files if file.is_file()), path)


def _label_files(folder: Path, tier: str | None) -> tuple[Path, list[Path]]:
    """The folder that ids count from, and its files of labels. Text files come last."""
    files = visible_files(folder)
    if named := [file for file in files if file.suffix.lower() in SUFFIXES]:
        return folder, named
    tracks = [file for file in files if file.suffix.lower() == ".txt" and read_label_tiers(file)]
    # Audacity's files hold one tier each, so `export` gives every further tier a folder.
    top = {file.name for file in tracks if file.parent == folder}
    if tier and (chosen := [file for file in tracks if file.parent == folder / tier]):
        return folder / tier, chosen
    is_export = all(file.name in top for file in tracks)
    return folder, [file for file in tracks if file.parent == folder or not is_export]


def _named_files(path: Path, tier: str | None, ids: Collection[str]) -> Iterator[tuple[Path, str]]:
    root, files = _label_files(path, tier) if path.is_dir() else (path.parent, [path])
    known = {stem: name for name, stem in file_stems(sorted(ids)).items()}
    known |= {name: name for name in ids}
    # take.eaf and take.TextGrid label one recording, so their extensions must not set them apart.
    alike = {file: file.with_suffix(".labels") for file in files}
    names = file_ids(alike.values(), root)
    for file in files:
        whole = file.absolute()
        choices = [names[alike[file]], *reversed(id_choices(whole, Path(whole.anchor)))]
        yield file, next((known[choice] for choice in choices if choice in known), choices[0])


def _read_elan_tier(path: Path, tier: str | None, usual_tier: str, joins: bool) -> list[Segment]:
    """The odd missing time lies midway, but a tier of such times would be our own invention."""
    document = read_elan_document(path)
    labels = choose_tier(path, document.tiers, tier, usual_tier)
    phrases = choose_tier(path, [each for each, _ in timed_tiers(document)], tier, usual_tier)
    if len(phrases) >= _FEWEST_TIMED * len(labels):
        return labels
    if not joins:
        raise BeerlikeError(
            f"{path}: {len(labels) - len(phrases)} of the tier's {len(labels)} labels have no "
            "times of their own. Align them in ELAN, or pick another tier with --tier."
        )
    return phrases


def _read_file(path: Path, name: str, tier: str | None, usual_tier: str, joins: bool) -> Alignment:
    if true_suffix(path) == ".eaf":
        return {name: _read_elan_tier(path, tier, usual_tier, joins)}
    tiers = read_label_tiers(path)
    if tiers is None:
        try:
            return read_ctm(path)
        except BeerlikeError as error:
            if path.suffix.lower() == ".ctm" or not path.is_file():
                raise
            raise BeerlikeError(
                f"{error} If it is no CTM, save it as a TextGrid, an ELAN file, or rows of "
                "'<start> <end> <label>' in seconds."
            ) from None
    has_names = true_suffix(path) != ".phn" and [each.name for each in tiers] != [UNNAMED]
    return {name: choose_tier(path, tiers, tier if has_names else None, usual_tier)}


def _as_seen(segments: list[Segment]) -> list[Segment]:
    """Labels that look the same are the same, whatever invisible marks were pasted in with them."""
    seen = {label: visible(label) for label in {segment.label for segment in segments}}
    return [Segment(start, end, seen[label], rest) for start, end, label, rest in segments]


def _check_seconds(path: Path, alignment: Alignment) -> None:
    """Refuse times in a smaller unit, which show as labels that last absurdly long."""
    spoken = [row for rows in alignment.values() for row in rows if row.label not in _PAUSES]
    if len({row.label for row in spoken}) < 2:
        return
    usual = statistics.median(row.end - row.start for row in spoken)
    is_whole = len(spoken) > 7 and all(row.start % 1 == row.end % 1 == 0 for row in spoken)
    if usual >= (_LONG_WHOLE_SECONDS if is_whole else _LONG_SECONDS) and len(spoken) > 2:
        unit = "samples at 16 kHz" if path.suffix.lower() == ".phn" else "seconds"
        raise BeerlikeError(
            f"{path}: its labels would last about {usual:.0f} s each, so its times seem to be in "
            f"milliseconds, frames or samples. Write them in {unit}."
        )


def true_suffix(path: Path) -> str:
    """What the content shows the file to be, or else its name. A pipe is not peeked into."""
    if not path.is_file():
        return path.suffix.lower()
    with path.open("rb") as file:
        return shown_suffix(file.read(_HEAD_BYTES), path)


def shown_suffix(content: bytes, path: Path) -> str:
    """`true_suffix` for bytes in memory."""
    head = content[:_HEAD_BYTES].replace(b"\0", b"")
    if any(mark in head[:200] for mark in (b"ooTextFile", b"ooBinaryFile", b'"Praat chr')):
        return ".textgrid"
    return ".eaf" if b"<ANNOTATION_DOCUMENT" in head else path.suffix.lower()
