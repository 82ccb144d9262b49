"""Transcribing in Chromium, by the keyboard. Each test has a recording of its own, and no model."""

import pytest

from beerlike.corpus.synthetic import synthesise
from beerlike.project import Project
from beerlike.transcription import cut
from tests.app.running import App, eventually, heard_after
from tests.stories import story

expect = pytest.importorskip("playwright.sync_api").expect

MARKUP = """<i>"'&lt;</script>{{1}}"""
RECORDINGS = "keys", "listening", "shapes", "letters", "tabs", "killed", "renewed"
# Whatever can be pressed or typed into, and has no name for a screen reader.
NAMELESS = """[...document.querySelectorAll("button, input, select, textarea, a, [role=slider]")]
  .filter((each) => each.offsetParent)
  .filter((each) => !(each.ariaLabel || each.labels?.length || each.textContent.trim()))
  .map((each) => each.outerHTML)"""


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    root = tmp_path_factory.mktemp("editor")
    for seed, name in enumerate(RECORDINGS):
        story(
            synthesise(12, speakers=1, seed=seed), root / "project" / "recordings" / f"{name}.wav"
        )
    cut(root / "project" / "recordings", root / "project" / "drafts")
    with App(root / "project", root / "home") as running:
        yield running


@pytest.fixture
def project(app):
    with Project(app.folder / "drafts") as opened:
        yield opened


@pytest.fixture
def edit(app, visit):
    def open_editor(recording, on=app):
        page = visit(f"{on.link}#transcribe?recording={recording}")
        expect(page.locator("#text")).to_be_focused()
        return page

    return open_editor


def saved(page, project, recording):
    expect(page.locator("#saved")).to_have_text("Saved")
    return project.phrases(recording)


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def test_a_story_is_transcribed_by_keyboard_alone(edit, project):
    page = edit("keys")
    expect(page.locator("#needed")).to_contain_text("more, and drafts begin")
    assert "token" not in page.url and page.evaluate(NAMELESS) == []
    page.keyboard.type("ŋa wo ")
    assert saved(page, project, "keys")[0][5:8] == ("ŋa wo", "", "draft")
    page.keyboard.type("ti")
    press(page, "Tab")
    page.keyboard.type("I see\n")
    expect(page.get_by_role("textbox", name="Phrase 2 of")).to_be_focused()
    page.keyboard.type(MARKUP)
    press(page, "Shift+Tab")
    page.keyboard.type("Ana\n")
    press(page, "Control+d")
    first, second, third, *rest = saved(page, project, "keys")
    assert (first.text, first.translation, first.state) == ("ŋa wo ti", "I see", "checked")
    assert (second.text, second.speaker, third.state) == (MARKUP, "Ana", "aside")
    assert page.locator("#phrases p.said").nth(1).text_content() == MARKUP

    press(page, "Control+z")
    expect(page.get_by_role("textbox", name="Phrase 3 of")).to_be_focused()
    assert project.phrase(third.id).state == "draft"
    press(page, "Control+Shift+z")
    expect(page.locator("#spoken")).to_have_text("Redone")
    assert project.phrase(third.id).state == "aside"
    press(page, "ArrowUp", "ArrowUp", "Control+g")
    for _ in rest:
        page.keyboard.type("ma\n")
    expect(page.get_by_role("link", name="Go on to")).to_be_focused()
    page.reload()
    expect(page.locator("#recording-tally")).to_contain_text(f"{2 + len(rest)} of {2 + len(rest)}")


def test_a_phrase_plays_when_entered_and_can_be_looped_slowed_and_paused(edit, project):
    page, (_, phrase, *_) = edit("listening"), project.phrases("listening")
    seconds = pytest.approx(phrase.end - phrase.start, abs=0.002)
    assert heard_after(page, "ArrowDown")["duration"] == seconds
    press(page, "Alt+ArrowDown", "Alt+ArrowDown")
    slow = heard_after(page, "Shift+Enter")
    assert (slow["duration"], slow["playbackRate"], slow["preservesPitch"]) == (seconds, 0.75, True)
    press(page, *["Alt+ArrowUp"] * 5, "Control+l")
    heard_after(page, "Shift+Enter")
    eventually(lambda: page.evaluate("heard.length") > 1)
    press(page, "Escape")
    expect(page.locator("#play")).to_have_text("Play")
    assert heard_after(page, "Escape")["duration"] > 0.9

    press(page, "Control+l", "Control+u", *["Shift+ArrowRight"] * 10)
    assert 0.3 < heard_after(page, "Space")["duration"] < 0.9


def test_phrases_are_split_merged_added_and_moved(edit, project):
    page, before = edit("shapes"), project.phrases("shapes")
    rows = page.locator("#phrases li")
    page.keyboard.type("one two three")
    press(page, *["ArrowLeft"] * 5, "Control+Enter")
    expect(rows).to_have_count(len(before) + 1)
    left, right, *_ = saved(page, project, "shapes")
    assert (left.text, right.text, left.end, right.end) == (
        "one two",
        "three",
        right.start,
        before[0].end,
    )
    press(page, "Control+j")
    expect(page.locator("#text")).to_have_value("one two three")
    press(page, "Control+z")
    expect(rows).to_have_count(len(before) + 1)
    press(page, "Control+y")
    expect(rows).to_have_count(len(before))

    press(page, "Control+.", "Control+.")
    edge = page.get_by_role("slider", name="End of the phrase")
    expect(edge).to_have_attribute("aria-valuenow", f"{before[0].end:.2f}")
    handle = edge.bounding_box()
    width = page.locator("#samples").bounding_box()["width"] / project.recording("shapes").duration
    page.mouse.move(x := handle["x"] + handle["width"] / 2, y := handle["y"] + 40)
    page.mouse.down()
    page.mouse.move(x - width / 2, y, steps=3)
    page.mouse.up()
    expect(page.locator("#text")).to_be_focused()
    eventually(lambda: project.phrase(left.id).end == pytest.approx(before[0].end - 0.5, abs=0.02))
    assert project.phrase(left.id).start == pytest.approx(before[0].start + 0.1)
    press(page, "Control+b")
    expect(rows).to_have_count(len(before) + 1)
    first, added, after, *_ = project.phrases("shapes")
    assert (added.start, added.end) == (first.end, after.start)


def test_special_letters_are_a_key_or_a_click_away_in_either_direction(edit, project):
    page = edit("letters")
    page.get_by_role("button", name="Choose letters").click()
    page.get_by_role("textbox", name="The letters").fill("ɔ ◌̃ ◌́ ݣ")
    press(page, "Enter")
    expect(page.locator("#letters button")).to_have_count(4)
    page.locator("#text").focus()
    press(page, "Control+1", "Control+2")
    page.locator("#letters button").nth(2).click()
    press(page, "Enter", "Control+4")
    assert [each.text for each in saved(page, project, "letters")[:2]] == ["ɔ̃́", "ݣ"]
    assert page.locator("#text").evaluate("field => field.matches(':dir(rtl)')")


def test_two_tabs_lose_nothing_and_follow_each_other(edit, project):
    one, other = edit("tabs"), edit("tabs")
    other.route("**/api/phrases*", lambda route: route.abort())
    one.keyboard.type("mine\n")
    saved(one, project, "tabs")
    other.keyboard.type("theirs")
    phrase = saved(other, project, "tabs")[0]
    assert (phrase.text, phrase.rivals) == ("theirs", ("mine",))
    expect(one.locator("#phrases .state").first).to_have_text("two texts")
    other.get_by_role("button", name="Take theirs").click()
    expect(one.locator("#phrases li").first).to_contain_text("minechecked")


def test_a_new_draft_never_changes_the_text_under_the_eye(edit, project):
    first, second, *_ = project.phrases("renewed")

    def draft(text):
        with project.step("transcribe", by_person=False) as step:
            for phrase in (first, second):
                step.put(phrase, text=text)

    draft("old draft")
    page = edit("renewed")
    draft("new draft")
    expect(page.locator("#phrases p.said").nth(1)).to_have_text("new draft")
    expect(page.locator("#text")).to_have_value("old draft")
    press(page, "Enter")
    assert saved(page, project, "renewed")[0][5:8] == ("old draft", "", "checked")


def test_a_killed_server_and_a_closed_tab_lose_nothing(app, edit, project):
    page = edit("killed")
    page.keyboard.type("before\n")
    saved(page, project, "killed")
    app.kill()
    page.keyboard.type("meanwhile\nand unfinished")
    expect(page.get_by_role("alert")).to_contain_text("kept in this browser")
    page.close()
    app.__init__(app.folder, app.home)
    page = edit("killed")
    assert [each.text for each in saved(page, project, "killed")[:3]] == [
        *("before", "meanwhile", "and unfinished")
    ]
