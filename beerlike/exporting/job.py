"""Writing a result's files into a folder, where no person's work may be lost."""

from collections.abc import Callable, Iterator, Sequence
from os import PathLike
from pathlib import Path

from beerlike.corpus.recordings_table import SOURCES, Row
from beerlike.errors import BeerlikeError
from beerlike.exporting.integers import check_dataset, discophon_files, token_files
from beerlike.exporting.phrases import PHRASE_FORMATS, project_files
from beerlike.exporting.tiers import TIER_FORMATS, File, result_files, single_tier_files
from beerlike.formats.ctm import format_ctm
from beerlike.formats.segments import Alignment
from beerlike.progress import log
from beerlike.project import Project, content_digest, is_project, take_in, write_tables
from beerlike.results.files import TierKind
from beerlike.results.folder import ResultFolder
from beerlike.results.output import keep_copy
from beerlike.storage.atomic import write_bytes

_NUMBERED = ("jsonl", "tokens")
FORMATS = (*TIER_FORMATS, *_NUMBERED, *PHRASE_FORMATS)


def export(
    folder: str | PathLike[str],
    format: str,
    output: str | PathLike[str],
    *,
    tiers: Sequence[str] = (),
    finished: bool = False,
    force: bool = False,
    discophon: str | None = None,
    consecutive: bool = False,
) -> None:
    """Write the result in `folder` into `output`, as files for another program.

    A transcribed result first takes in what has changed in the files that it was exported to.
    tiers: which of ours to write. finished: only what a person has checked, with their own tiers.
    force: replace other files that differ; a copy of each is kept.
    discophon: for jsonl, the benchmark's language and split, such as "deu-dev", which name the
    file. consecutive: for jsonl or tokens, number the model's units with no gaps.
    """
    folder, output = Path(folder), Path(output)
    names = tiers.split(",") if isinstance(tiers, str) else tiers
    tiers = [name.strip() for name in names if name.strip()]
    if output.is_file():
        raise BeerlikeError(f"{output}: is a file. Give a folder for the output.")
    if format not in FORMATS:
        raise BeerlikeError(f"'{format}' is no format to export. Choose from {', '.join(FORMATS)}.")
    if (discophon and format != "jsonl") or (consecutive and format not in _NUMBERED):
        raise BeerlikeError("--discophon and --consecutive go with --format jsonl. Add that.")
    if tiers and (finished or format not in TIER_FORMATS):
        other = "--finished" if finished else f"--format {format}"
        raise BeerlikeError(f"{other} writes none of our tiers. Leave out --tiers.")
    if finished and format in _NUMBERED:
        raise BeerlikeError(f"--format {format} holds no phrases. Leave out --finished.")
    check_dataset(discophon)
    result = ResultFolder(folder)
    if format == "jsonl":
        _write(lambda: discophon_files(result, discophon, consecutive), output, force)
    elif format == "tokens":
        _write(lambda: token_files(result, consecutive), output, force)
    elif is_project(folder):
        with Project(folder) as project:
            intake = take_in(project, folders=[output])
            if intake.files:
                log.info("took in %s", intake)
            write_tables(project)
            files = list(project_files(project, format, output, tiers, finished))
            _write(lambda: iter(files), output, force, project)
    elif finished or format in PHRASE_FORMATS:
        result.check_whole()
        raise BeerlikeError(
            f"{folder}: has no phrases, which --{'finished' if finished else f'format {format}'} "
            "needs. Give a folder of `beerlike transcribe`."
        )
    else:
        _write(result_files(result, format, output, tiers), output, force)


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

    def files() -> Iterator[File]:
        yield File(tier.file, format_ctm(alignment, confidence=True))
        yield from single_tier_files(
            tier, alignment, rows, output, (folder / SOURCES).stat().st_mtime
        )

    _write(files, output, force)


def _write(
    files: Callable[[], Iterator[File]], output: Path, force: bool, project: Project | None = None
) -> None:
    """Write them all, or without `force` none if one would replace what has not been read."""

    def other(file: File) -> str:
        """The digest of what is there, unless that is nothing, or only ours."""
        path = output / file.name
        if not path.is_file() or (content := path.read_bytes()) == file.content:
            return ""
        values = project and project.relative(path), content_digest(content)
        is_ours = project and project.ask(
            "SELECT 1 FROM written WHERE path = ? AND digest = ?", *values
        )
        return "" if is_ours else values[1]

    for file in files() if output.is_dir() and not force else ():
        if (digest := other(file)) and not (project and project.content(digest)):
            raise BeerlikeError(
                f"{output / file.name}: exists with other content, perhaps someone's work, which "
                "cannot be taken in. Choose another folder. --force would move it to backups."
            )
    count = 0
    for file in files():
        if other(file):
            keep_copy(output / file.name)
        # It is noted first, so that after a kill no file of ours is read as a person's.
        if project:
            digest = content_digest(file.content)
            values = project.relative(output / file.name), digest, file.recording
            project.ask("REPLACE INTO written VALUES (?, ?, ?)", *values)
        write_bytes(output / file.name, file.content)
        count += 1
    log.info("wrote %d file%s in %s", count, "" if count == 1 else "s", output)
