"""From an empty folder to an export, in Chromium, with no network and with tiny models."""

import base64
import zipfile

import pympi
import pytest

from beerlike.corpus.synthetic import synthesise
from beerlike.project import Project
from beerlike.results.folder import ResultFolder
from tests.app.running import App, eventually, heard_after
from tests.elan import elan
from tests.stories import story

expect = pytest.importorskip("playwright.sync_api").expect

DROP = """async (files) => {
  const dataTransfer = new DataTransfer();
  for (const [name, content] of files) {
    const bytes = Uint8Array.from(atob(content), (c) => c.charCodeAt(0));
    dataTransfer.items.add(new File([bytes], name));
  }
  dispatchEvent(new DragEvent("drop", {dataTransfer}));
}"""


def go(page, screen):
    page.get_by_role("navigation").get_by_role("link", name=screen).click()
    expect(page.get_by_role("heading", name=screen, exact=True)).to_be_attached()


def test_from_recordings_to_a_checked_transcript(tmp_path, visit):
    folder, brought = tmp_path / "project", tmp_path / "brought"
    folder.mkdir()
    (folder / "transcribe.yaml").write_text("{effort: 0.02, rounds: 1}")
    (folder / "discover.yaml").write_text("{preset: fast, training: {epochs: 1}}")
    words = story(synthesise(145, speakers=1), brought / "story.flac")
    story(synthesise(8, speakers=1, seed=1), brought / "market.mp3")
    # The one that stays is over a fifth of the files, which would stop a command.
    (brought / "broken.wav").write_bytes(b"")
    (brought / "blank.wav").write_bytes(b"")
    said = [(own[0][0] - 0.1, own[-1][1] + 0.1, " ".join(w[2] for w in own)) for own in words]
    given = [each for at, each in enumerate(said) if sum(b - a for a, b, _ in said[: at + 1]) < 118]
    elan(brought / "story.eaf", {"two": given}, "story.flac")
    # These tiers are too short for the sound to tell, so only a person can choose.
    story(synthesise(2, speakers=1, seed=2), brought / "song.wav")
    elan(brought / "song.eaf", {"one": [(0.2, 0.6, "ka")], "two": [(0.2, 0.6, "ti")]}, "song.wav")

    with App(folder, tmp_path / "home") as app:
        page = visit(app.link)
        bring_files(page, brought)
        start_learning(page, app, said[len(given) :])
    with App(folder, tmp_path / "home") as app, Project(folder / "drafts") as project:
        page = visit(app.link)
        correct_drafts(page, app, project)
        name_sounds(page, app)
        name_a_voice(page, app)
        find_words(page, given)
        export_and_take_back(page, app, project)
        page.get_by_role("button", name="Quit").click()
        expect(page.get_by_role("heading", name="beerlike has ended")).to_be_visible()
        assert app.process.wait() == 0


def bring_files(page, brought):
    expect(page.get_by_role("heading", name="Drop your recordings here")).to_be_visible()
    files = [
        (each.name, base64.b64encode(each.read_bytes()).decode()) for each in brought.iterdir()
    ]
    page.evaluate(DROP, files)
    expect(page.get_by_role("row", name="broken.wav")).to_contain_text("empty. It is left out.")
    page.get_by_role("button", name="Take blank.wav out").click()
    expect(page.get_by_role("row", name="blank.wav")).to_have_count(0)
    page.get_by_role("button", name="Choose from samples").click()
    page.get_by_role("checkbox", name="two").check()
    page.get_by_role("button", name="Use these tiers").click()
    expect(page.get_by_role("row", name="song.wav")).to_contain_text("1 phrase, from two")
    expect(page.locator("#learning")).to_contain_text("more, and beerlike starts drafting")
    expect(page.get_by_role("button", name="Download it")).to_be_visible()


def start_learning(page, app, rest):
    """Typing brings the checked speech to two minutes. The job is stopped, restarted and killed."""
    page.get_by_role("link", name="story.flac").click()
    expect(page.locator("#text")).to_be_focused()
    for _, _, text in rest[:3]:
        page.keyboard.type(f"{text}\n")
    eventually(lambda: app.job("learn").get("state") == "running")
    page.locator("#activity").click()
    page.get_by_role("dialog").get_by_role("button", name="Stop").click()
    page.get_by_role("dialog").get_by_role("button", name="Go on").click()
    expect(page.get_by_role("dialog").get_by_role("progressbar")).to_be_visible()
    page.close()


def correct_drafts(page, app, project):
    assert (
        eventually(lambda: app.job("learn")["state"] != "running" and app.job("learn"))["error"]
        == ""
    )
    first, *_ = project.phrases("market")
    stretch = {"recording": "market", "start": first.start, "end": first.end, "coming": []}
    eventually(lambda: app.ask("offer", stretch | {"typed": ""})["rest"])
    (app.folder / "drafts" / "other.ctm").write_text("market 1 5.00 2.00 nonspeech\n")
    page.get_by_role("combobox", name="Recording").select_option("market")
    expect(page.locator("#marks")).to_contain_text("1 passage taken for music or noise")
    expect(page.get_by_role("button", name="Play 0:05 to 0:07")).to_be_attached()
    field = page.get_by_role("textbox", name="Phrase 1 of")
    expect(field).not_to_have_value("")
    field.select_text()
    page.keyboard.type("Ŋ")
    expect(page.locator("#offer")).to_be_enabled()
    offered = page.locator("#offer span").text_content()
    expect(field).to_have_value("Ŋ")
    page.keyboard.press("Tab")
    expect(field).to_have_value(offered)
    assert offered.startswith("Ŋ") and field.evaluate("each => each.selectionEnd") == 1
    page.keyboard.press("Control+i")
    page.keyboard.type("the market\n")
    eventually(lambda: project.phrase(first.id)[5:8] == (offered, "the market", "checked"))


def name_sounds(page, app):
    go(page, "Sounds")
    page.get_by_role("button", name="Find the sounds").click()
    row = page.locator("#groups .nameable").first
    unit = row.get_attribute("aria-label")
    assert heard_after(page, row.locator(".listen").first.click)["duration"] < 1
    row.get_by_label("Name of").fill("ŋ")
    expect(page.get_by_role("link", name="ŋ, velar nasal")).to_be_visible()
    expect(page.locator("#tally")).to_contain_text("1 of")
    eventually(lambda: ResultFolder(app.folder / "sounds").names().units == {unit: "ŋ"})


def name_a_voice(page, app):
    go(page, "Voices")
    page.get_by_label("Name of v1").first.fill("Ana")
    eventually(lambda: ResultFolder(app.folder / "drafts").names().voices == {"v1": "Ana"})


def find_words(page, given):
    go(page, "Search")
    word = given[0][2].split()[0]
    page.keyboard.type(f"{word[:-1].upper()}*\n")
    expect(page.locator("#hits mark").first).to_have_text(word)
    expect(page.locator("#hit-count")).to_contain_text(f"{page.locator('#hits mark').count()} hit")
    page.get_by_label("In the translations").check()
    page.get_by_role("textbox", name="What to find").fill("market")
    page.keyboard.press("Enter")
    expect(page.locator("#hit-count")).to_have_text("1 hit for “market”")
    heard_after(page, page.get_by_role("button", name="Play hit 1").click)
    page.locator("#hits a").click()
    expect(page.locator("#translation")).to_have_value("the market")
    page.keyboard.press("Control+e")
    expect(page.locator("#hits tbody tr").first).to_contain_text("likeness 1.00")
    page.get_by_label("by IPA").check()
    page.get_by_role("textbox", name="What to find").fill("sa")
    page.keyboard.press("Enter")
    expect(page.locator("#hit-count")).to_contain_text("most like “sa”")


def export_and_take_back(page, app, project):
    go(page, "Export")
    page.get_by_role("button", name="Export").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download a copy").click()
    assert {"market.eaf", "story.eaf"} <= set(zipfile.ZipFile(download.value.path()).namelist())
    path = app.folder / "exports" / "drafts-eaf" / "story.eaf"
    document = pympi.Eaf(path)
    start, end, _ = min(document.get_annotation_data_for_tier("two"))
    document.remove_annotation("two", (start + end) // 2)
    document.add_annotation("two", start, end, "typed in ELAN")
    path.unlink()
    document.to_file(path)
    eventually(lambda: project.phrases("story")[0].text == "typed in ELAN")
