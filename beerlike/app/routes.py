"""The addresses that the page asks for. Each checks its values and hands them on."""

import sqlite3
import tempfile
import uuid
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

from flask import (
    Blueprint,
    Flask,
    Response,
    abort,
    current_app,
    render_template,
    request,
    send_file,
)
from pydantic import BaseModel, ConfigDict, ValidationError, validate_call
from werkzeug.exceptions import HTTPException

from beerlike.app import places, sound, uploads, views
from beerlike.app.views import Json
from beerlike.app.workspace import TASKS, Workspace
from beerlike.errors import BeerlikeError
from beerlike.formats.audio.stream import Span
from beerlike.formats.ids import visible_files
from beerlike.formats.typed import LOOK_ALIKES
from beerlike.project import Step
from beerlike.report import ASSETS
from beerlike.searching import concordance

Result = Literal["drafts", "sounds"]

_SHARED_WITH_THE_REPORT = "basics.js", "ipa.js", "chart.js", "chart.css"
# Windows takes these from its registry, where they are often wrong.
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_STRICT = ConfigDict(extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True)

api = Blueprint("api", __name__, url_prefix="/api")


def make_app(workspace: Workspace, key: str) -> Flask:
    """key: tells this project's unsent edits from another's in the browser."""
    app = Flask(__name__, static_folder=None)
    app.config["WORKSPACE"] = workspace
    app.register_blueprint(api)
    files = {f"static/{path.name}": path for path in Path(__file__).with_name("static").iterdir()}
    files |= {f"report/{name}": ASSETS / name for name in _SHARED_WITH_THE_REPORT}

    @app.get("/")
    def page() -> str:
        values = {"name": workspace.folder.name, "path": workspace.folder, "key": key}
        limits = {"most_gigabytes": uploads.MOST_GIGABYTES}
        return render_template("index.html", typed_for=LOOK_ALIKES, **values, **limits)

    @app.get("/<any(static, report):folder>/<name>")
    def asset(folder: str, name: str) -> Response:
        path = files.get(f"{folder}/{name}") or abort(404)
        return Response(path.read_bytes(), mimetype=_TYPES[path.suffix])

    @app.errorhandler(BeerlikeError)
    @app.errorhandler(OSError)
    @app.errorhandler(ValidationError)
    @app.errorhandler(HTTPException)
    def explain(error: Exception) -> Response:
        """The page sends an edit again after a 5xx, and gives it up after a 4xx."""
        if isinstance(error, HTTPException):
            return Response(error.description, error.code, mimetype="text/plain")
        is_passing = isinstance(error, OSError) or isinstance(error.__cause__, sqlite3.Error)
        return Response(str(error), 503 if is_passing else 400, mimetype="text/plain")

    return app


def _route(method: str, path: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """The function's arguments come from the query or the JSON, checked against their types.

    The workspace goes before them.
    """

    def register(function: Callable[..., Any]) -> Callable[..., Any]:
        checked = validate_call(config=_STRICT)(function)

        def view(**parts: str) -> Any:
            given = request.get_json() if method == "POST" else request.args.to_dict()
            if not isinstance(given, dict):
                abort(400, "Send an object.")
            given.pop("token", None)
            return checked(current_app.config["WORKSPACE"], **given | parts) or {}

        api.add_url_rule(path, f"{method} {path}", view, methods=[method])
        return function

    return register


class _Changes(BaseModel):
    model_config = _STRICT

    text: str | None = None
    translation: str | None = None
    speaker: str | None = None
    start: float | None = None
    end: float | None = None
    state: str | None = None
    rivals: list[str] | None = None


@_route("GET", "/state")
def _state(space: Workspace) -> Json:
    return views.state(space)


@_route("GET", "/recordings")
def _recordings(space: Workspace) -> Json:
    return views.recordings(space)


@_route("GET", "/survey")
def _survey(space: Workspace) -> Json:
    return space.recall("survey") or {"recordings": [], "transcripts": [], "notices": []}


@_route("PUT", "/files")
def _upload(space: Workspace, name: str, ticket: uuid.UUID, offset: int, size: int) -> Json:
    folder = space.folder / places.RECORDINGS
    return {"remark": uploads.receive(folder, name, ticket, offset, size, request.stream)}


@_route("POST", "/take-out")
def _take_out(space: Workspace, name: str) -> Json:
    return {"place": str(uploads.take_out(space.folder / places.RECORDINGS, name))}


@_route("POST", "/tiers")
def _choose_tiers(space: Workspace, names: list[str]) -> None:
    space.remember(tiers=names)
    space.stop("read")
    space.start("read")


@_route("POST", "/letters")
def _choose_letters(space: Workspace, letters: list[str]) -> None:
    space.remember(letters=letters)


@_route("GET", "/sound")
def _sound(space: Workspace, recording: str, start: float, end: float) -> Response:
    stretch = sound.read_stretch(*space.sound_file(recording), Span(start, end))
    return Response(sound.as_wav(*stretch), mimetype="audio/wav")


@_route("GET", "/peaks")
def _peaks(space: Workspace, recording: str, start: float, end: float) -> Response:
    stretch = sound.read_stretch(*space.sound_file(recording), Span(start, end))
    return Response(sound.as_peaks(*stretch), mimetype="application/octet-stream")


@_route("GET", "/phrases")
def _phrases(space: Workspace, recording: str, since: int) -> Json:
    """The phrases that have changed after the revision `since`, or all if that is 0."""
    project, version = space.project, space.project.revision
    found = project.changes(since) if since else project.phrases(recording)
    return {
        "phrases": [views.phrase(each) for each in found if each.recording == recording],
        "version": version,
        "duration": project.recording(recording).duration,
    }


@_route("GET", "/marks")
def _marks(space: Workspace, recording: str) -> Json:
    return views.marks(space, recording)


@_route("POST", "/phrase")
def _edit(space: Workspace, recording: str, id: int, revision: int, values: _Changes) -> Json:
    step = space.project.edit(id, revision, **dict(values))
    phrase = views.phrase(step.phrases.get(id) or space.project.phrase(id))
    return {
        "step": (step.phrases and step.id) or None,
        "revision": phrase["revision"],
        "phrase": phrase,
    }


@_route("POST", "/split")
def _split(space: Workspace, id: int, revision: int, time: float, texts: tuple[str, str]) -> Json:
    return _done(space.project.split(id, time, *texts, revision), id)


@_route("POST", "/merge")
def _merge(space: Workspace, ids: tuple[int, int], revisions: tuple[int, int]) -> Json:
    return _done(space.project.merge(*ids, revisions), ids[0])


@_route("POST", "/add")
def _add(space: Workspace, recording: str, start: float, end: float, speaker: str) -> Json:
    step = space.project.add(recording, start, end, speaker=speaker)
    return _done(step, max(step.phrases))


@_route("POST", "/revert")
def _revert(space: Workspace, steps: list[int]) -> Json:
    with space.project.transaction():
        return {"steps": [step.id for step in map(space.project.undo, steps) if step.phrases]}


@_route("POST", "/offer")
def _offer(
    space: Workspace, recording: str, start: float, end: float, typed: str, coming: list[float]
) -> Json:
    """coming: the start and end of the next phrase, if there is one."""
    space.sound_file(recording)
    following = [recording, *coming[:2]] if coming[1:] else None
    return {"rest": space.assistant.rest([recording, start, end], typed, following)}


@_route("GET", "/sounds")
def _sounds(space: Workspace, result: Result) -> Json:
    return views.sounds(space, result)


@_route("POST", "/names")
def _name(
    space: Workspace, result: Result, id: str, model: str, values: dict[Literal["name"], str]
) -> None:
    space.name(result, id, values.get("name", ""), model)


@_route("GET", "/concordance")
def _concordance(space: Workspace, by: Literal["text", "translation"], text: str, top: int) -> Json:
    found = concordance(space.project.folder, text, translations=by == "translation")
    return {"total": len(found), "hits": list(map(views.line, found[:top]))}


@_route("GET", "/hits")
def _hits(space: Workspace) -> Json:
    """Those of the last search by sound."""
    found = getattr(space.jobs.get("search"), "outcome", None) or []
    return {"total": len(found), "hits": list(map(views.line, found))}


@_route("POST", "/jobs/search/start")
def _search(
    space: Workspace,
    top: int = 50,
    text: str = "",
    recording: str = "",
    start: float = 0,
    end: float = 0,
) -> None:
    query = {"text": text} if text else {"recording": recording, "start": start, "end": end}
    space.start("search", **({"top": top, **query} if text or recording else {}))


@_route("POST", "/jobs/export/start")
def _export(
    space: Workspace, result: Result | None = None, format: str = "", finished: bool = False
) -> None:
    values = {"result": result, "format": format, "finished": finished}
    space.start("export", **(values if result else {}))


@_route("POST", f"/jobs/<any({', '.join(TASKS)}):kind>/<any(start, stop):action>")
def _job(space: Workspace, kind: str, action: str) -> None:
    (space.start if action == "start" else space.stop)(kind)


@_route("GET", "/exported")
def _exported(space: Workspace) -> Response:
    """The last export as a download: a page as it is, and a folder as a ZIP archive."""
    name = getattr(space.jobs.get("export"), "outcome", None) or abort(404)
    path, title = space.inside(space.folder / name), f"{space.folder.name} {name.replace('/', ' ')}"
    if path.is_file():
        return send_file(path, "application/octet-stream", True, title)
    archive = tempfile.TemporaryFile()  # noqa: SIM115
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as zipped:
        for each in visible_files(path):
            zipped.write(space.inside(each), each.relative_to(path))
    archive.seek(0)
    return send_file(archive, "application/zip", True, f"{space.folder.name} {path.name}.zip")


@_route("GET", "/projects")
def _projects(space: Workspace) -> Json:
    return {"paths": [str(each) for each in places.recent_projects() if each != space.folder]}


@_route("POST", "/projects")
def _open_project(space: Workspace, name: str = "", path: str = "") -> Json:
    """Go on to a new project by its name, or to a recent one by its path."""
    folder = Path(path) if Path(path) in places.recent_projects() else places.new_project(name)
    link = places.open_project(folder)
    if folder.resolve() != space.folder:
        space.quitting.set()
    return {"link": link}


@_route("POST", "/quit")
def _quit(space: Workspace) -> None:
    space.quitting.set()


def _done(step: Step, id: int) -> Json:
    return {"step": step.id, "id": id}
