"""What the page is told of a project, as plain values for JSON."""

from functools import lru_cache
from pathlib import Path
from typing import Any

from beerlike.app.letters import special_letters
from beerlike.app.places import DRAFTS, SOUNDS
from beerlike.app.tasks import SHIPPED
from beerlike.app.workspace import FIRST_SECONDS, Workspace
from beerlike.choices import ENCODERS
from beerlike.corpus.records import UNKNOWN_SPEAKER
from beerlike.encoders.hub import is_downloaded
from beerlike.project import REMOVED, ProjectPhrase
from beerlike.report import Inventory, read_inventory
from beerlike.results.files import OTHER, QUALITY
from beerlike.results.folder import ResultFolder
from beerlike.searching import ConcordanceLine
from beerlike.storage.cache import digest

Json = dict[str, Any]

_WITH_OPEN_PHRASES = "SELECT DISTINCT recording FROM phrases WHERE state = 'draft'"
_SPEAKERS = "SELECT DISTINCT speaker FROM phrases WHERE state = 'checked' ORDER BY speaker"
_CHECKED_TEXTS = "SELECT text FROM phrases WHERE state = 'checked' ORDER BY revision"
_STARTING_LETTERS = [*"ŋɛɔəʔ", "\u0301", "\u0300"]


def state(space: Workspace) -> Json:
    """All that the page follows. `version` changes when any list should be asked for again."""
    jobs: dict[str, Json] = {
        kind: {
            "state": job.state,
            "headway": job.headway and job.headway._asdict(),
            "warnings": list(dict.fromkeys(job.warnings.copy())),
            "error": job.error if job.state == "failed" else "",
            "outcome": job.outcome if kind == "export" else None,
        }
        for kind, job in space.jobs.copy().items()
    }
    results, totals = {name: space.result(name) for name in (DRAFTS, SOUNDS)}, space.status
    checked = space.checked()
    states = [(kind, job["state"]) for kind, job in jobs.items()]
    return {
        "version": digest(space.project.revision, results, states, checked),
        "jobs": jobs,
        "fault": space.trouble,
        "results": results,
        "totals": {"recordings": len(space.recordings), "checked": checked},
        "learning": {"needed": space.needed(), "least": FIRST_SECONDS, "unlearnt": totals.unlearnt},
        "model": _model(space, results[DRAFTS], jobs.get("download", {}).get("state")),
        "letters": space.recall("letters") or _letters(space, checked // 20),
    }


def recordings(space: Workspace) -> Json:
    """The recordings that can be opened, and the speakers whom people have named."""
    shares = space.status.recordings
    open_ones = {each for (each,) in space.project.ask(_WITH_OPEN_PHRASES)}
    listed = [
        {
            "id": each.id,
            "name": space.name_of(space.project.absolute(each.path)),
            "duration": each.duration,
            "open": each.id in open_ones,
            **{
                key: getattr(shares.get(each.id), key, 0) for key in ("checked", "drafted", "aside")
            },
        }
        for each in space.project.recordings()
        if each.duration
    ]
    speakers = [_speaker(each) for (each,) in space.project.ask(_SPEAKERS)]
    return {"recordings": listed, "speakers": speakers}


def marks(space: Workspace, recording: str) -> Json:
    """The stretches of a recording that the model took for music or for another language."""
    stored = ResultFolder(space.folder / DRAFTS)
    if not (space.result(DRAFTS) and stored.has(OTHER)):
        return {"marks": []}
    tier = stored.tier(OTHER)
    own = (row.utterance for row in stored.recordings() if row.utterance.recording.id == recording)
    found = sorted(mark.later(each.start) for each in own for mark in tier.get(each.id, ()))
    return {"marks": [{"start": e.start, "end": e.end, "label": e.label} for e in found]}


def phrase(own: ProjectPhrase) -> Json:
    fields = "id", "start", "end", "text", "translation", "state", "revision", "typed", "rivals"
    return {key: getattr(own, key) for key in fields} | {
        "speaker": _speaker(own.speaker),
        "gone": own.state == REMOVED,
    }


def line(found: ConcordanceLine) -> Json:
    return found._asdict() | {"speaker": _speaker(found.speaker)}


def sounds(space: Workspace, result: str) -> Json:
    """A result's units and voices, under the names that were typed last."""
    found = _inventory(space.folder / result, space.result(result))
    stored = ResultFolder(space.folder / result)
    given, model = stored.names(), stored.model_key() if found.units else ""
    names = {**given.units, **given.voices, **space.recall("names", {}).get(result, {})}

    def nameable(id: str) -> Json:
        examples = [each._asdict() for each in found.examples.get(id, ())]
        return {"id": id, "name": names.get(id, ""), "examples": examples, "model": model}

    return {
        "units": [nameable(id) | unit._asdict() for id, unit in found.units.items()],
        "voices": [nameable(id) | {"seconds": seconds} for id, seconds in found.voices.items()],
    }


@lru_cache(4)
def _inventory(folder: Path, stamp: str | None) -> Inventory:
    return read_inventory(folder)


@lru_cache(1)
def _letters(space: Workspace, stamp: float) -> list[str]:
    return (
        special_letters(text for (text,) in space.project.ask(_CHECKED_TEXTS)) or _STARTING_LETTERS
    )


@lru_cache(1)
def _model(space: Workspace, stamp: str | None, download: str | None) -> Json:
    """errors: in 100 characters. better: how to get the better encoder, if it is not in use."""
    quality = ResultFolder(space.folder / DRAFTS).table(f"{QUALITY}.tsv") if stamp else []
    errors = quality and (quality[0].get("draft_cer") or quality[0].get("cer"))
    is_shipped = space.encoder() in ENCODERS[SHIPPED] and not space.recall("better")
    better = "download" if not is_downloaded() else "use" if is_shipped else None
    return {"errors": float(errors) if errors else None, "better": better}


def _speaker(name: str) -> str:
    return "" if name == UNKNOWN_SPEAKER else name
