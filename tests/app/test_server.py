"""The server keeps a project private, and takes files in without harming any."""

import io
import json
import re
import stat
import subprocess
import sys
import uuid
from urllib.parse import urlencode

import numpy as np
import pytest
import soundfile
from flask import Flask

from beerlike.app import sound, uploads
from beerlike.app.letters import special_letters
from beerlike.app.routes import api
from beerlike.corpus.records import Recording
from beerlike.corpus.signal import read_signal
from beerlike.errors import BeerlikeError
from beerlike.formats.audio.stream import Span
from beerlike.project import Project, ProjectRecording
from tests.app.running import App, environment


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    """Its recordings are known to the project, but lie where the app will not look for new ones."""
    root = tmp_path_factory.mktemp("private")
    (root / "project").mkdir()
    for path in (root / "outside.wav", root / "project" / "own.wav"):
        soundfile.write(path, np.sin(np.arange(16000)), 16000)
    (root / "project" / "linked.wav").symlink_to(root / "outside.wav")
    with Project(root / "project" / "drafts", create=True) as project:
        for name, path in {"own": "..", "linked": "..", "outside": "../.."}.items():
            project.keep_recording(ProjectRecording(name, f"{path}/{name}.wav", duration=1))
    with App(root / "project", root / "home", "--port", "0") as running:
        yield running


@pytest.mark.parametrize("method", ["GET", "POST", "PUT", "OPTIONS"])
@pytest.mark.parametrize(
    "path", ["/", "/static/main.js", "/api/state", "/link", "/none", "/?token=é"]
)
def test_nothing_is_answered_without_the_token(app, path, method):
    path = path.replace("é", "%C3%A9")
    assert app.fetch(path, headers={}, method=method).status == 403


def test_every_route_is_behind_the_guard(app):
    routes = Flask(__name__)
    routes.register_blueprint(api)
    for rule in routes.url_map.iter_rules():
        path = re.sub(r"<any\((\w+).*?>", r"\1", rule.rule)
        for method in rule.methods:
            assert app.fetch(f"{path}?token=wrong", headers={}, method=method).status == 403


def test_the_link_gives_a_cookie_that_only_the_page_itself_can_use(app):
    assert app.link.startswith("http://127.0.0.1:")
    page = app.fetch(f"/?token={app.token}", headers={})
    cookie, *flags = page.headers["Set-Cookie"].split("; ")
    assert {"HttpOnly", "SameSite=Strict"} <= set(flags)
    policy = page.headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
    assert "unsafe" not in policy and page.headers["X-Content-Type-Options"] == "nosniff"

    def status(**headers):
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        return app.fetch("/api/state", headers={"Cookie": cookie} | headers).status

    assert status() == status(Origin=app.origin, Sec_Fetch_Site="same-origin") == 200
    assert status(Host="elsewhere.invalid") == status(Origin="http://127.0.0.1:1") == 403
    assert status(Origin="null") == status(Sec_Fetch_Site="same-site") == 403


def test_the_link_for_a_browser_opens_once(app):
    path = app.fetch("/link").read().decode().removeprefix(app.origin)
    assert [app.fetch(path, headers={}).status for _ in range(2)] == [200, 403]


def test_no_file_outside_the_project_is_served(app):
    def answer(name):
        return app.fetch(f"/api/sound?recording={name}&start=0&end=0.5")

    assert soundfile.info(io.BytesIO(answer("own").read())).duration == 0.5
    for name in ("linked", "outside"):
        assert b"lies outside the project" in answer(name).read()
    for path in ("/static/../guard.py", "/static/..%2Fguard.py", "/report/names.js"):
        assert app.fetch(path).status == 404


@pytest.mark.parametrize(
    ("path", "data"),
    [
        ("sound?recording=own&start=0&end=nan", None),
        ("sound?recording=own&start=0&end=9999", None),
        ("sound?recording=own&start=1e15&end=1000000000000001", None),
        ("phrases?recording=none&since=0", None),
        ("phrase", {"recording": "own", "id": 1, "revision": 0, "values": {"fixed": True}}),
        ("jobs/export/start", {"result": "../..", "format": "eaf"}),
        ("revert", b"[]"),
    ],
)
def test_a_bad_request_is_refused_and_is_no_fault(app, path, data):
    assert app.fetch(f"/api/{path}", data).status == 400


def test_a_second_start_leads_to_the_first_and_a_taken_port_is_named(app, tmp_path):
    with App(app.folder, app.home) as second:
        assert (second.link, second.process.wait()) == (app.link, 0)
    assert stat.S_IMODE((app.home / "XDG_STATE_HOME/beerlike/app").stat().st_mode) == 0o700
    command = [sys.executable, "-m", "beerlike", "app", tmp_path, "--port", app.origin[17:]]
    done = subprocess.run(command, env=environment(app.home), capture_output=True, text=True)
    assert (done.returncode, "cannot be used" in done.stderr) == (1, True)


def test_a_file_over_the_limit_is_refused_at_its_first_piece(app):
    query = {"name": "a.wav", "ticket": uuid.uuid4(), "offset": 0, "size": 21 * 10**9}
    answer = app.fetch(f"/api/files?{urlencode(query)}", b"RIFF", method="PUT")
    assert (answer.status, b"over 20 GB" in answer.read()) == (400, True)
    assert not list((app.folder / "recordings").iterdir())


def upload(folder, name, content, size=4):
    ticket = uuid.uuid4()
    for offset in range(0, len(content), size):
        piece = io.BytesIO(content[offset : offset + size])
        remark = uploads.receive(folder, name, ticket, offset, len(content), piece)
    return remark


def test_an_upload_stays_in_its_folder_and_replaces_nothing(tmp_path):
    folder = tmp_path / "recordings"
    for name in ("../up.txt", "/root.txt", "Ana/b.txt", "a.txt", "a.wav"):
        assert upload(folder, name, b"the first text") == ""
    assert {each.relative_to(folder).as_posix() for each in tmp_path.rglob("*.txt")} == {
        *("_./up.txt", "_/root.txt", "Ana/b.txt", "a.txt")
    }
    assert "already" in upload(folder, "a.txt", b"the first text")
    assert "is kept as" in upload(folder, "a.txt", b"another")
    assert [each.read_bytes() for each in tmp_path.glob("taken out/*/a.txt")] == [b"the first text"]
    with pytest.raises(BeerlikeError, match="Another recording has that name"):
        upload(folder, "a.wav", b"another")
    with pytest.raises(BeerlikeError, match="was lost"):
        uploads.receive(folder, "b.wav", uuid.uuid4(), 4, 8, io.BytesIO(b"rest"))
    assert not list(folder.glob(".*"))
    upload(folder, f"{'ŋ' * 120}.eaf", b"a long name")
    assert len(list(folder.glob("ŋ*.eaf"))) == 1


@pytest.mark.parametrize("suffix", ["wav", "flac", "mp3", "ogg"])
def test_a_stretch_is_the_same_sound_at_the_same_time_as_the_model_hears(tmp_path, suffix):
    noise = np.convolve(np.random.default_rng(0).normal(0, 0.02, 16000 * 20), np.ones(8))
    soundfile.write(path := tmp_path / f"a.{suffix}", noise, 16000)
    samples, rate = sound.read_stretch(path, None, Span(9.5, 10.5))
    whole = read_signal(Recording("a", path))[152_000:168_000]
    assert (rate, np.corrcoef(samples, whole)[0, 1] > 0.99) == (16000, True)
    assert len(sound.read_stretch(path, None, Span(19, 45))[0]) == pytest.approx(16000, abs=1500)
    peaks = np.frombuffer(sound.as_peaks(samples, rate), "<i2").reshape(400, 2) / 32767
    assert peaks[7] == pytest.approx([samples[280:320].min(), samples[280:320].max()], abs=1e-4)


def test_special_letters_keep_their_order_and_accents_stand_alone():
    assert special_letters(["Ŋá ɔ̀", "wɛ́ ŋ, a."]) == ["ŋ", "\u0301", "ɔ", "\u0300", "ɛ"]


def test_the_messages_of_a_job_are_json_lines(capsys, monkeypatch, caplog):
    from beerlike import progress

    monkeypatch.setenv("BEERLIKE_PROGRESS", "json")
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_JSON", 0)
    caplog.set_level("INFO", "beerlike")
    assert list(progress.track("abc", "spelling", 3)) == list("abc")
    told = [json.loads(line) for line in capsys.readouterr().err.splitlines()]
    assert [(each["stage"], each["done"]) for each in told] == [("spelling", n) for n in (0, 2, 3)]
    assert told[1]["seconds_left"] > told[2]["seconds_left"] == 0
