"""How long a person waits in the app: python -m benchmarks.app FOLDER [--format mp3].

It makes a project in FOLDER, unless one is there: a model of two minutes of synthetic speech, and a
recording of three hours with 3,000 phrases. Then it works in Chromium, first with nothing else
running and then while the model learns. The limits are in seconds, so the figures are too.
"""

import argparse
import io
import shutil
import statistics
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from playwright.sync_api import sync_playwright

from beerlike import transcribe
from beerlike.corpus.synthetic import synthesise
from beerlike.project import Project, take_in
from tests.app.running import LISTENER, App, eventually, heard_after
from tests.elan import elan
from tests.stories import story

PHRASES, SECONDS, REPEATS, TRIES = 3000, 3 * 3600, 100, 12
# Notes how long after its key each offer is on the page.
OFFERS = """() => {
  window.offered = [];
  const {json} = Response.prototype;
  Response.prototype.json = async function () {
    const answer = await json.call(this);
    const note = () => offered.push([answer.rest, performance.now() - pressed]);
    if ("rest" in answer) setTimeout(note);
    return answer;
  };
}"""


def make_project(folder: Path, suffix: str) -> None:
    short, long = (folder / "recordings" / name for name in ("short.wav", f"long.{suffix}"))
    words = story(synthesise(130, speakers=1), short)
    said = [(own[0][0] - 0.1, own[-1][1] + 0.1, " ".join(w[2] for w in own)) for own in words]
    elan(short.with_suffix(".eaf"), {"tx": said[: -2 * TRIES - 2]}, short.name)
    transcribe(short.parent, folder / "drafts", encoder="shipped", config={"effort": 0.1})
    samples, rate = soundfile.read(short, dtype="int16")
    piece = np.resize(samples, rate * SECONDS // REPEATS)
    if suffix == "mp3":  # Its frames can simply follow each other, which saves minutes.
        soundfile.write(content := io.BytesIO(), piece, rate, format="MP3")
        long.write_bytes(content.getvalue().replace(b"Xing", b"none") * REPEATS)
    else:
        soundfile.write(long, np.tile(piece, REPEATS), rate)
    with Project(folder / "drafts") as project:
        take_in(project, short.parent)
        with project.transaction():
            for at in range(PHRASES):
                start = at * SECONDS / PHRASES
                project.add("long", start, start + 3, said[at % len(said)][2])


def measure(app: App, page: Any, at: float) -> Iterator[str]:
    def spread(seconds: list[float]) -> str:
        return f"median {statistics.median(seconds):.3f} s, worst {max(seconds):.3f} s"

    page.goto("about:blank")
    started = time.perf_counter()
    page.goto(f"{app.link}#transcribe?recording=long&time={at * SECONDS}")
    page.wait_for_selector("#text:focus")
    page.evaluate("new Promise(requestAnimationFrame)")
    seconds = time.perf_counter() - started
    yield f"opening {page.locator('#phrases li').count()} phrases: {seconds:.2f} s"

    def sounds(action: Any) -> list[float]:
        delays = []
        for _ in range(TRIES):
            page.wait_for_timeout(400)
            delays.append(heard_after(page, action)["delay"] / 1000)
        return delays

    strip = page.locator("#overview").bounding_box()
    places = iter(strip["x"] + strip["width"] * np.linspace(at - 0.7, at, TRIES))

    def click() -> None:
        page.mouse.click(next(places), strip["y"] + strip["height"] / 2)

    yield f"sound of the next phrase: {spread(sounds('ArrowDown'))}"
    yield f"sound after a leap of 20 phrases: {spread(sounds('Shift+PageDown'))}"
    yield f"sound after a click far away, where nothing is fetched: {spread(sounds(click))}"

    page.evaluate(OFFERS)
    page.select_option("#recording", "short")
    page.get_by_role("textbox", name="draft").click()
    delays = []
    for _ in range(TRIES):
        page.wait_for_timeout(500)
        for key in ("Home", "a"):
            page.evaluate("offered.length = 0")
            page.keyboard.press(key)
        rest, delay = eventually(lambda: page.evaluate("offered[0]"))
        assert rest is not None
        delays.append(delay / 1000)
        page.keyboard.press("Control+z")
        page.wait_for_timeout(100)
        page.keyboard.press("PageDown")
    yield f"offer after a key: {spread(delays)}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.app", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--format", default="wav", choices=("wav", "flac", "mp3"))
    parser.add_argument("--prepare", action="store_true", help="only make the project")
    arguments = parser.parse_args()
    if not (folder := arguments.folder / "project").exists():
        make_project(folder, arguments.format)
    if arguments.prepare:
        return
    with App(folder, arguments.folder / "home") as app, sync_playwright() as playwright:
        path = shutil.which("chromium")
        page = playwright.chromium.launch(executable_path=path, args=["--disable-gpu"]).new_page()
        page.add_init_script(LISTENER)
        question = {"recording": "short", "start": 0, "end": 2, "typed": "", "coming": []}
        eventually(lambda: app.ask("offer", question)["rest"])
        for action, title in (("stop", "with no job running"), ("start", "while the model learns")):
            app.ask("jobs/read/stop", {})
            app.ask(f"jobs/learn/{action}", {})
            print(title)
            for line in measure(app, page, 0.8 if action == "stop" else 0.9):
                print(" ", line, flush=True)
            assert (app.job("learn").get("state") == "running") == (action == "start")
        app.ask("jobs/learn/stop", {})


if __name__ == "__main__":
    main()
