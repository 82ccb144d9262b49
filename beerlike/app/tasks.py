"""What each of the app's jobs does: the commands that a person would type in the project."""

import json
import os
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from beerlike.app.jobs import BackgroundJob
from beerlike.app.places import DRAFTS, EXPORTS, RECORDINGS, SOUNDS
from beerlike.encoders.hub import is_downloaded
from beerlike.errors import BeerlikeError
from beerlike.exporting import FORMATS
from beerlike.formats.table import write_table
from beerlike.results.folder import ResultFolder
from beerlike.searching import ConcordanceLine, Hit, hits_in_context

if TYPE_CHECKING:
    from beerlike.app.workspace import Workspace

SHIPPED, PRETRAINED = "shipped", "pretrained"
REPORT = "report"


def read(job: BackgroundJob, space: "Workspace") -> None:
    """Look at the files, take them in, and cut new speech into phrases."""
    stamp = space.stamp_of_files()
    chosen = space.recall("tiers")
    tiers = [f"--tier={name}" for name in chosen or space.project.setting("tiers", [])]
    found = json.loads(job.run("check", RECORDINGS, "--json", "--listen", *tiers))
    job.warnings.clear()  # They are shown beside their files.
    for each in (each for kind in found.values() for each in kind):
        for key in each.keys() & {"path", "recording"}:
            each[key] = space.name_of(space.folder / each[key])
    for notice in found["notices"]:
        notice["text"] = notice["text"].replace(f"{space.folder / RECORDINGS}{os.sep}", "")
    space.remember(survey=found)
    is_usable = any(each["kept"] for each in found["recordings"])
    if is_usable and not any(notice["stops"] for notice in found["notices"]):
        job.run("cut", RECORDINGS, "-o", DRAFTS, *tiers)
        # The project has the choice now, and one that a command makes later must prevail.
        with space.project.transaction():
            if chosen and chosen == space.recall("tiers"):
                space.remember(tiers=None)
    space.remember(read=stamp)


def learn(job: BackgroundJob, space: "Workspace") -> None:
    """Keep to the encoder of the last drafts, unless the better one has been fetched since."""
    used = space.encoder()
    wanted = PRETRAINED if used is None or space.recall("better") else used
    wanted = SHIPPED if wanted == PRETRAINED and not is_downloaded() else wanted
    # A run that was stopped may have begun with another.
    others = {used, space.project.setting("asked", {}).get("encoder")} - {None, wanted}
    change = [f"--encoder={wanted}", *["--force"] * bool(others)]
    job.run("transcribe", RECORDINGS, "-o", DRAFTS, *change, *_config(space, "transcribe"))
    space.remember(better=False)


def download(job: BackgroundJob, space: "Workspace") -> None:
    job.run("download")
    space.remember(better=True)
    if space.result(DRAFTS):
        space.start("learn")


def sounds(job: BackgroundJob, space: "Workspace") -> None:
    if space.result(SOUNDS):
        job.run("add", SOUNDS, RECORDINGS)
    else:
        job.run("discover", RECORDINGS, "-o", SOUNDS, *_config(space, "discover"))


def names(job: BackgroundJob, space: "Workspace") -> None:
    """Give each result the names that were typed for it, beside those that it has."""
    for result, typed in space.recall("names", {}).items():
        stored = ResultFolder(space.folder / result)
        if result == SOUNDS and stored.model_key() != space.recall("named"):
            space.forget_names(result, typed)
            lost = ", ".join(f"{id} ({name})" for id, name in typed.items())
            raise BeerlikeError(f"The sounds have been found afresh since you named {lost}.")
        given = stored.names()
        rows = (row for row in {**given.units, **given.voices, **typed}.items() if row[1])
        with tempfile.TemporaryDirectory() as scratch:
            write_table(table := Path(scratch, "names.tsv"), ("unit", "name"), rows)
            job.run("name", result, str(table))
        space.forget_names(result, typed)


def export(
    job: BackgroundJob, space: "Workspace", result: str, format: str, finished: bool = False
) -> str:
    """Gives the path, in the project, of the folder or the page that was written."""
    if result not in (DRAFTS, SOUNDS) or format not in (*FORMATS, REPORT):
        raise BeerlikeError(f"{result} cannot be exported as {format}. Choose again.")
    if result in space.recall("names", {}):
        raise BeerlikeError("Your latest names are still being applied. Try again after that.")
    if format == REPORT:
        job.run("report", result)
        return f"{result}/report.html"
    output = f"{EXPORTS}/{'finished' if finished else result}-{format}"
    only = ["--finished"] * bool(finished)
    job.run("export", result, f"--format={format}", "-o", output, "--force", *only)
    return output


def search(job: BackgroundJob, space: "Workspace", top: int, **query: Any) -> list[ConcordanceLine]:
    """Seek IPA, as `text`, or the stretch of a `recording` from `start` to `end`."""
    result = SOUNDS if space.result(SOUNDS) else DRAFTS
    if "text" in query:
        sought = ["--ipa", f"--text={query['text']}"]
    else:
        path, _ = space.sound_file(query["recording"])
        sought = [str(path), f"--start={query['start']}", f"--end={query['end']}"]
    lines = map(str.split, job.run("search", result, *sought, f"--top={top}").splitlines())
    hits = [Hit(name, *map(float, numbers)) for name, *numbers in lines]
    return hits_in_context(space.folder / result, hits, space.folder / DRAFTS)


def _config(space: "Workspace", command: str) -> list[str]:
    return [f"--config={command}.yaml"] if (space.folder / f"{command}.yaml").is_file() else []
