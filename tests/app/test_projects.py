"""Changing one's mind in Chromium: another tier, another format, another project."""

import zipfile
from contextlib import suppress
from urllib.request import ProxyHandler, Request, build_opener

import pytest

from beerlike.corpus.synthetic import synthesise
from beerlike.project import Project
from beerlike.transcription import cut
from tests.app.running import App, eventually
from tests.elan import elan
from tests.stories import story

expect = pytest.importorskip("playwright.sync_api").expect

MARKUP = "<b>&amp;{{1}}"


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    folder = tmp_path_factory.mktemp("projects") / "first"
    story(synthesise(4, speakers=1), folder / "recordings" / "song.wav")
    tiers = {"one": [(0.2, 0.6, "ka"), (1, 1.4, "mo")], MARKUP: [(0.2, 0.6, "ti"), (2, 2.4, "su")]}
    elan(folder / "recordings" / "song.eaf", tiers, "song.wav")
    cut(folder / "recordings", folder / "drafts", tiers=["one"])
    with App(folder, folder.with_name("home")) as running:
        yield running


def test_the_last_choice_of_a_tier_holds_whoever_made_it(app, visit):
    def checked():
        with Project(app.folder / "drafts") as project:
            return [each.text for each in project.phrases("song") if each.state == "checked"]

    page = visit(app.link)
    page.get_by_role("button", name="Choose the tiers of song.eaf").click()
    page.get_by_role("checkbox", name="one").uncheck()
    page.get_by_role("checkbox", name=MARKUP).check()
    page.get_by_role("button", name="Use these tiers").click()
    expect(page.get_by_role("row", name="song.wav")).to_contain_text(f"2 phrases, from {MARKUP}")
    eventually(lambda: app.job("read")["state"] == "done")
    assert checked() == ["ti", "su"]

    cut(app.folder / "recordings", app.folder / "drafts", tiers=["one"])
    app.ask("jobs/read/start", {})
    eventually(lambda: app.job("read")["state"] == "done")
    assert checked() == ["ka", "mo"]


def test_an_export_is_downloaded_and_another_project_is_opened(app, visit):
    page = visit(f"{app.link}#export")
    page.get_by_label("Only what is checked").check()
    page.get_by_label("Subtitles, SRT").check()
    page.get_by_role("button", name="Export", exact=True).click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download a copy").click()
    assert b"00:00:00,200 --> " in zipfile.ZipFile(download.value.path()).read("song.srt")

    page.locator("#project").click()
    page.get_by_label("Name of a new project").fill("../Ŋa")
    try:
        page.get_by_role("button", name="Start it").click()
        expect(page.get_by_role("heading", name="Drop your recordings here")).to_be_visible()
        assert app.process.wait() == 0
        assert len(list(app.home.rglob("beerlike/*Ŋa/recordings"))) == 1
        page.locator("#project").click()
        page.get_by_role("button", name="first").click()
        expect(page.get_by_role("link", name="song.wav")).to_be_visible()
    finally:
        quit_all(app.home)


def quit_all(home):
    """The servers that the app started are no children of the test."""
    for path in home.glob("XDG_STATE_HOME/beerlike/app/*.lock"):
        with suppress(OSError):
            link = path.with_suffix("").read_text().replace("/?", "/api/quit?")
            request = Request(link, b"{}", {"Content-Type": "application/json"})
            build_opener(ProxyHandler({})).open(request).close()
