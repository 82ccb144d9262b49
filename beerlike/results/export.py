"""A result as files for Praat, ELAN, Audacity, spreadsheets or the DiscoPhon benchmark."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from beerlike.choices import SILENCE
from beerlike.corpus.recordings_table import SOURCES, Row, absent_audio
from beerlike.corpus.records import Recording
from beerlike.errors import BeerlikeError
from beerlike.formats.audacity import format_audacity
from beerlike.formats.ctm import format_ctm
from beerlike.formats.drafts import PHRASES
from beerlike.formats.elan import format_elan
from beerlike.formats.file_names import FileNames
from beerlike.formats.segments import Alignment, Segment, to_step
from beerlike.formats.table import format_csv, format_table
from beerlike.formats.textgrid import format_textgrid
from beerlike.formats.tiers import NEARLY, tile
from beerlike.progress import log
from beerlike.results.documents import Transcription, elan_with_drafts, phrase_tiers, their_tiers
from beerlike.results.files import IPA, NAMES, TIERS, UNITS, TierKind
from beerlike.results.folder import ResultFolder
from beerlike.results.names import masked, unwanted_in
from beerlike.results.tokens import bitrate, tokens_of
from beerlike.storage.atomic import write_text

FORMATS = ("textgrid", "eaf", "audacity", "csv", "jsonl", "tokens")

_NUMBERED = ("jsonl", "tokens")
_DISCOPHON_SET = re.compile(r"[a-z]{3}-(dev|test|train-\w+)")


class RecordingTiers(NamedTuple):
    """One recording's tiers, each covering it from 0 to `duration` seconds.

    rows: its utterances.
    """

    name: str
    audio: Path | None
    duration: float
    tiers: dict[str, list[Segment]]
    rows: Sequence[Row]


def export(
    folder: Path | str,
    format: str,
    output: Path | str,
    *,
    force: bool = False,
    discophon: str | None = None,
    consecutive: bool = False,
) -> None:
    """Write the result in `folder` into `output`, in one of FORMATS.

    force: replace files that differ, such as those that someone has corrected by hand.
    discophon: for jsonl, the benchmark's language and split, such as "deu-dev", which name the
    file. consecutive: for jsonl, number the units with no gaps, as its one-to-one track needs.
    """
    folder, output = Path(folder), Path(output)
    if format not in FORMATS:
        raise BeerlikeError(f"'{format}' is no format to export. Choose from {', '.join(FORMATS)}.")
    if (discophon and format != "jsonl") or (consecutive and format not in _NUMBERED):
        raise BeerlikeError("--discophon and --consecutive go with --format jsonl. Add that.")
    if discophon and not _DISCOPHON_SET.fullmatch(discophon):
        raise BeerlikeError(
            f"'{discophon}' is no set of DiscoPhon's. Give the language's ISO 639-3 code and the "
            "split, such as deu-dev or eng-test."
        )
    result = ResultFolder(folder)
    tiers = result.tiers()
    transcription = Transcription(result, tiers) if (folder / f"{PHRASES}.tsv").is_file() else None
    if transcription:
        tiers = transcription.tiers
    elif NAMES.name in tiers:
        # The names go first, since some formats have room for only one tier.
        followed = result.names().followed(tiers, result.recordings())
        tiers = {NAMES.name: tiers[NAMES.name], **followed}
    first, units = next(iter(tiers.items()))
    labelled = [] if format in _NUMBERED else [r for r in result.recordings() if r.id in units]
    documents = list(_documents(_exported(result, tiers, labelled), labelled)) if labelled else []
    linked = [row for row in labelled if row.utterance.recording.path]
    if format in ("eaf", "csv") and (absence := absent_audio(linked)):
        log.warning("%s: some links will lead nowhere: %s", folder, absence)
    made = datetime.fromtimestamp((folder / TIERS[first].file).stat().st_mtime, UTC)

    def files() -> Iterator[tuple[str, str]]:
        if format == "jsonl":
            yield from _discophon_files(units, discophon, consecutive)
        if format == "tokens":
            yield from _token_files(units, consecutive)
        for document in documents:
            if transcription:
                yield from _transcribed_files(document, transcription, format, output, made)
            else:
                yield from _document_files(document, format, output, made)

    _write(files, output, force)


def export_tier(
    tier: TierKind,
    alignment: Alignment,
    rows: Sequence[Row],
    folder: Path,
    output: Path,
    *,
    force: bool,
) -> None:
    """Write a tier that the result in `folder` does not keep, as a CTM and for Praat and ELAN.

    rows: the result's utterances. Only the recordings that the tier reaches get files.
    """
    tiled = {row.id: _tiled(tier, alignment, row) for row in rows if row.id in alignment}
    documents = list(_documents({tier.name: tiled}, [row for row in rows if row.id in tiled]))
    made = datetime.fromtimestamp((folder / SOURCES).stat().st_mtime, UTC)

    def files() -> Iterator[tuple[str, str]]:
        yield tier.file, format_ctm(alignment, confidence=True)
        for document in documents:
            for format in ("textgrid", "eaf"):
                yield from _document_files(document, format, output, made)

    _write(files, output, force)


def _write(files: Callable[[], Iterator[tuple[str, str]]], output: Path, force: bool) -> None:
    """Write each name's text, or without `force` none if one would replace other content."""
    if not force and output.is_dir():
        for name, text in files():
            if (output / name).exists() and (output / name).read_bytes() != text.encode():
                raise BeerlikeError(
                    f"{output / name}: exists with other content, perhaps someone's corrections. "
                    "Choose another folder, or replace it with --force."
                )
    count = 0
    for name, text in files():
        write_text(output / name, text)
        count += 1
    log.info("wrote %d file%s in %s", count, "" if count == 1 else "s", output)


def _document_files(
    document: RecordingTiers, format: str, output: Path, made: datetime
) -> Iterator[tuple[str, str]]:
    name, audio, duration, tiers, _ = document
    if format == "textgrid":
        yield f"{name}.TextGrid", format_textgrid(tiers, duration)
    elif format == "eaf":
        yield f"{name}.eaf", format_elan(tiers, audio, output, made)
    elif format == "csv":
        rows = [(tier, *row[:3], str(audio or "")) for tier in tiers for row in tiers[tier]]
        yield f"{name}.csv", format_csv(("tier", "start", "end", "label", "audio"), rows)
    else:
        # Audacity makes one track of a file, so each further tier has a folder.
        for number, (tier, segments) in enumerate(tiers.items()):
            place = f"{FileNames().stem(tier)}/" if number else ""
            yield f"{place}{name}.txt", format_audacity(segments)


def _transcribed_files(
    document: RecordingTiers,
    transcription: Transcription,
    format: str,
    output: Path,
    made: datetime,
) -> Iterator[tuple[str, str]]:
    """With the phrases, and for ELAN and Praat with all the tiers of the user's own file."""
    name, audio, duration, tiers, rows = document
    phrases = transcription.phrases(rows)
    source = transcription.document(rows[0]) if format in ("eaf", "textgrid") else None
    if format == "eaf":
        yield f"{name}.eaf", elan_with_drafts(source, phrases, tiers, audio, output, made)
        return
    theirs = their_tiers(source)
    written = theirs | phrase_tiers(phrases, (row for each in theirs.values() for row in each))[0]
    duration = max([duration, *(row.end for each in written.values() for row in each)])
    written = {tier: _filled(segments, duration) for tier, segments in written.items()}
    tiers = {tier: _filled(segments, duration) for tier, segments in tiers.items()}
    # Audacity's first track lies beside the sound, where drafts would pass for a transcript.
    tiers = tiers | written if format == "audacity" else written | tiers
    yield from _document_files(
        document._replace(duration=duration, tiers=tiers), format, output, made
    )


def _filled(segments: Iterable[Segment], duration: float) -> list[Segment]:
    """The segments with blanks between them, from 0 to `duration`."""
    filled, reached = [], 0.0
    for start, end, label, _ in [*sorted(segments), Segment(duration, duration, "")]:
        if start > reached:
            filled.append(Segment(reached, start, ""))
        if end > (start := max(start, reached)):
            filled.append(Segment(start, end, label))
        reached = max(reached, end)
    return filled


def _documents(tiers: Mapping[str, Alignment], labelled: Sequence[Row]) -> Iterator[RecordingTiers]:
    groups: dict[Recording, list[Row]] = {}
    for row in labelled:
        groups.setdefault(row.utterance.recording, []).append(row)
    names = FileNames(recording.id for recording in groups)
    for recording, rows in groups.items():
        duration = round(max(rows[0].recording_duration, *map(_end, rows)), 6)
        joined = {
            name if number == 1 else f"{name}-{number}": _join(alignment, lane, duration)
            for number, lane in enumerate(_lanes(rows), 1)
            for name, alignment in tiers.items()
        }
        audio = recording.path if recording.has_sound else None
        yield RecordingTiers(names.stem(recording.id), audio, duration, joined, rows)


def _exported(
    result: ResultFolder, tiers: Mapping[str, Alignment], labelled: Sequence[Row]
) -> dict[str, Alignment]:
    """Each tier made to cover its utterances, and beside it the tiers that follow from it."""
    exported = {}
    for name, alignment in tiers.items():
        tier = TIERS[name]
        try:
            if alignment:
                exported[name] = {row.id: _tiled(tier, alignment, row) for row in labelled}
        except ValueError as error:
            raise BeerlikeError(
                f"{result.path}: in its CTM files, {error}. Correct the times."
            ) from None
        if tier.confidences and alignment:
            exported[Path(tier.confidences).stem] = _relabelled(exported[name], _confidence)
        if tier == UNITS and IPA.name not in tiers and (hints := result.hints()):
            exported[IPA.name] = _relabelled(exported[name], lambda row: hints.get(row.label, ""))
            exported[IPA.name] = masked(exported[IPA.name], unwanted_in(tiers.get(NAMES.name, {})))
    return exported


def _tiled(tier: TierKind, alignment: Alignment, row: Row) -> list[Segment]:
    """A gap is silence in a tier that covers the speech, and is blank in any other."""
    tiled = tile(alignment.get(row.id, ()), row.duration)
    if tier.covering:
        return tiled
    return [each._replace(label="") if each.label == SILENCE else each for each in tiled]


def _relabelled(alignment: Alignment, label: Callable[[Segment], str]) -> Alignment:
    return {
        name: [Segment(row.start, row.end, label(row)) for row in rows]
        for name, rows in alignment.items()
    }


def _confidence(segment: Segment) -> str:
    return "" if segment.confidence is None else f"{segment.confidence:.2f}"


def _end(row: Row) -> float:
    return row.utterance.start + row.duration


def _lanes(rows: Iterable[Row]) -> list[list[Row]]:
    """Deal utterances into as few lists as will keep those that overlap apart."""
    lanes: list[list[Row]] = []
    for row in sorted(rows, key=lambda row: row.utterance.start):
        lane = next((lane for lane in lanes if _end(lane[-1]) <= row.utterance.start + NEARLY), [])
        if not lane:
            lanes.append(lane)
        lane.append(row)
    return lanes


def _join(alignment: Alignment, lane: Sequence[Row], duration: float) -> list[Segment]:
    """The utterances' segments in the recording's time. What lies between them is blank."""
    starts: list[tuple[float, str]] = [(0.0, "")]
    for row in lane:
        offset = row.utterance.start
        marks = [(offset + segment.start, segment.label) for segment in alignment[row.id]]
        for time, label in [*marks, (_end(row), "")]:
            # A blank too short to mean anything, like a segment of no length, gives way.
            if time <= starts[-1][0] + (0.0005 if starts[-1][1] else 0.005):
                starts[-1] = starts[-1][0], label
            elif time < duration - (0.0005 if label else 0.005):
                starts.append((round(time, 6), label))
    ends = [time for time, _ in starts[1:]] + [duration]
    return [Segment(start, end, label) for (start, label), end in zip(starts, ends, strict=True)]


def _discophon_files(
    units: Alignment, dataset: str | None, consecutive: bool
) -> Iterator[tuple[str, str]]:
    """An integer every 10 ms, and the table that says which unit each integer is."""
    numbers = _unit_numbers({row.label for rows in units.values() for row in rows}, consecutive)
    suffix = f"-{dataset}" if dataset else ""
    lines = []
    for name, rows in units.items():
        frames: list[int] = []
        for row in rows:
            frames += [numbers[SILENCE]] * (to_step(row.start) - len(frames))
            frames += [numbers[row.label]] * (to_step(row.end) - len(frames))
        lines.append(json.dumps({"file": name, "units": frames}, ensure_ascii=False) + "\n")
    yield f"units{suffix}.jsonl", "".join(lines)
    yield f"integers{suffix}.tsv", format_table(("unit", "integer"), numbers.items())


def _token_files(units: Alignment, consecutive: bool) -> Iterator[tuple[str, str]]:
    """The same integers without repeats and with durations, their table, and their bitrate."""
    tokens = tokens_of(units)
    numbers = _unit_numbers({unit for each in tokens.values() for unit in each.units}, consecutive)
    rows = (
        {"file": name, "units": [numbers[unit] for unit in own], "durations": durations}
        for name, (own, durations) in tokens.items()
    )
    yield "tokens.jsonl", "".join(json.dumps(row, ensure_ascii=False) + "\n" for row in rows)
    yield "integers.tsv", format_table(("unit", "integer"), numbers.items())
    rates = [[f"{bitrate(tokens, durations=timed):.1f}" for timed in (False, True)]]
    yield "bitrate.tsv", format_table(("bits_per_second", "with_durations"), rates)


def _unit_numbers(labels: set[str], consecutive: bool) -> dict[str, int]:
    """Silence is 0. Numbered units keep their numbers, so that the results of one model agree."""
    names = sorted(labels - {SILENCE})
    numbered = [re.fullmatch(r"u([1-9][0-9]{0,3})", name) for name in names]
    numbers = [int(match[1]) for match in numbered if match]
    if consecutive and len(numbers) == len(names):
        names = [f"u{number}" for number in sorted(numbers)]
    if consecutive or len(numbers) < len(names):
        numbers = list(range(1, len(names) + 1))
    return {SILENCE: 0} | dict(zip(names, numbers, strict=True))
