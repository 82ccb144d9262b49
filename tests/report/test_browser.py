"""The report as its reader meets it: in Chromium, at a laptop's width and a phone's."""

import re
import shutil

import pytest

from beerlike.cli.main import main
from beerlike.corpus.recordings_table import read_recordings
from beerlike.formats.ctm import read_ctm
from beerlike.formats.table import read_table, write_table
from beerlike.report.reading import write_report
from beerlike.results.records import Record
from beerlike.searching.hits import write_hits_page
from beerlike.searching.index import Hit
from tests.made_results import write_result

sync_api = pytest.importorskip("playwright.sync_api")
expect = sync_api.expect
PATIENCE_MS = 120_000
expect.set_options(timeout=PATIENCE_MS)

MARKUP = """<i>"'&lt;</script></title>{{1}}%"""
SCREENS = {
    "laptop": {"viewport": {"width": 1280, "height": 800}},
    "phone": {"viewport": {"width": 390, "height": 844}, "is_mobile": True, "has_touch": True},
}
on_both = pytest.mark.parametrize("screen", SCREENS)

# Notes each stretch that the page starts to play, and gives the tests the audio clock to set.
LISTENER = """
window.heard = [];
window.audioTime = 0;
Object.defineProperty(BaseAudioContext.prototype, "currentTime", {get: () => audioTime});
const {start, stop} = AudioBufferSourceNode.prototype;
AudioBufferSourceNode.prototype.start = function (when, offset, seconds) {
  const rate = this.buffer.sampleRate;
  const samples = this.buffer.getChannelData(0).slice(offset * rate, (offset + seconds) * rate);
  const peak = samples.reduce((peak, x) => Math.max(peak, Math.abs(x)), 0);
  heard.push(this.note = {when, offset, seconds, peak, stopped: false});
  start.call(this, when, offset, seconds);
};
AudioBufferSourceNode.prototype.stop = function () { this.note.stopped = true; stop.call(this); };
"""
# A line of a passage shows a part of its picture and pitch, and the next line the rest.
OVERFLOWING = """all("body *:not(.picture *, .pitch path)").filter(each => {
  const {left, right} = each.getBoundingClientRect();
  return left < 0 || right > document.documentElement.clientWidth;
}).map(each => each.outerHTML.slice(0, 100))"""
SMALLEST_CONTROL = """Math.min(...all("button:not(.tier *, .picture), .chip, .tile a, label")
  .filter(each => each.offsetParent).flatMap(each => [each.offsetWidth, each.offsetHeight]))"""


@pytest.fixture(scope="module")
def tabs():
    """A tab with no network for each screen, and a list of their errors and requests."""
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        pytest.skip("needs Chromium")
    faults = []

    def note_request(sent):
        if not (sent.url.startswith(("data:", "blob:")) or sent.is_navigation_request()):
            faults.append(sent.url)

    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])
        pages = {name: browser.new_page(offline=True, **each) for name, each in SCREENS.items()}
        for page in pages.values():
            page.set_default_timeout(PATIENCE_MS)
            page.on("pageerror", faults.append)
            page.on("console", lambda message: faults.append(message.text))
            page.on("request", note_request)
            page.add_init_script(LISTENER)
        yield pages, faults


@pytest.fixture
def visit(tabs):
    """Open a folder's report. It may raise no error, and ask for no other file."""
    (pages, faults), used = tabs, set()

    def open_report(folder, screen="laptop", name="report.html"):
        used.add(screen)
        pages[screen].goto((folder / name).as_uri())
        return pages[screen]

    faults.clear()
    yield open_report
    for screen in used:
        pages[screen].evaluate("localStorage.clear()")
    assert faults == []


def reported(root, **options):
    folder, _ = write_result(root, **options)
    assert main(["report", str(folder), "--reference", str(folder / "units.ctm")]) == 0
    return folder


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """A result whose units are named after their sounds, such as a, i, u and s."""
    return reported(tmp_path_factory.mktemp("plain"))


@pytest.fixture(scope="module")
def marked(tmp_path_factory):
    """A result whose every id, speaker, label and hint holds markup."""
    return reported(tmp_path_factory.mktemp("marked"), rename=lambda text: text + MARKUP)


@pytest.fixture(scope="module")
def transcribed(tmp_path_factory):
    """A result with 30 drafts and one given phrase, and no units."""
    folder, speech = write_result(tmp_path_factory.mktemp("transcribed"))
    (folder / "units.ctm").rename(folder / "ipa.ctm")
    for name in ("units", "lexicon", "embeddings", "epochs"):
        (folder / f"{name}.tsv").unlink()
    name = next(iter(speech.phones))
    columns = "id", "start", "end", "speaker", "text", "confidence", "origin"
    drafts = [(name, 0.5, 1, "Ama", f"wó {number}", 0.25, "draft") for number in range(30)]
    given = (name, 1, 2, "Kofi", MARKUP, 0.5, "given")
    write_table(folder / "phrases.tsv", columns, [given, *drafts])
    write_table(folder / "misfits.tsv", (*columns[:-1], "draft"), [(*given[:-1], "ngá")])
    measures = "cer", "cer_margin", "wer", "wer_margin", "phrases"
    write_table(folder / "quality.tsv", measures, [(18.24, 2.5, 51, 6, 12)])
    write_report(folder)
    return folder


def row(page, unit):
    return page.locator(f'article[data-name="{unit}"]')


def press(page, control):
    control.tap() if page.viewport_size["width"] < 500 else control.click()


def play(page, control):
    """Press a control, and give the stretches that it starts."""
    page.keyboard.press("Escape")
    page.evaluate("heard.length = audioTime = 0")
    press(page, control)
    expect(page.locator("#state")).to_have_text("Playing")
    return page.evaluate("heard")


def save(page):
    with page.expect_download() as download:
        press(page, page.locator("#save"))
    assert download.value.suggested_filename == "names.tsv"
    return download.value.path()


def saved_names(page):
    return {each["unit"]: each["name"] for each in read_table(save(page), ("unit", "name"))}


def shown_units(page):
    return set(page.locator("article:visible h4").all_inner_texts())


def test_the_page_is_whole_and_names_and_labels_stay_text(visit, marked):
    page = visit(marked)
    assert page.locator("section").evaluate_all("all => all.map(section => section.id)") == [
        *("units", "speakers", "utterances", "map", "lexicon", "scores", "training", "files")
    ]
    assert page.locator("#scores td").first.inner_text() == "100.0"
    assert page.locator("#training circle").count() == 3
    assert (page.locator("i").count(), page.locator("script").count()) == (0, 1)
    places = "#units h4, .ipa, .chip, .tier .speech, figcaption, .tile a, .word h3, #files b"
    for place in places.split(", "):
        assert MARKUP in page.locator(place).first.text_content()
    link = page.locator(".tile a").first
    link.click()
    expect(page.locator("article:target h4")).to_have_text(link.inner_text())


def test_any_name_finds_its_place_on_the_chart(visit, plain):
    expected = {
        "p": "voiceless bilabial plosive",
        "g": "voiced velar plosive",
        "kʼ": "voiceless velar plosive",
        "t͡ʃʰ": "voiceless postalveolar affricate",
        "ss": "voiceless alveolar fricative",
        "r̝̊": "alveolar trill",
        "ç": "voiceless palatal fricative",
        "ᵐb": "prenasalised voiced bilabial plosive",
        "ndz": "prenasalised voiced alveolar affricate",
        "gb": "voiced labial-velar plosive",
        "ŋgw": "prenasalised voiced velar plosive",
        "ɗ": "alveolar implosive",
        "/ɔ̃ː˥˩/": "open-mid back rounded vowel",
        "ɯ́": "close back unrounded vowel",
        "aɪə": "diphthong or other vowel sequence",
        **dict.fromkeys(("cockerel", "അ", "ʰ", "constructor"), "not on the IPA chart"),
    }
    found = visit(plain).evaluate("all => all.map(name => placeOf(name).description)", [*expected])
    assert dict(zip(expected, found, strict=True)) == expected


@on_both
def test_units_are_grouped_by_name_and_filtered(visit, plain, screen):
    page = visit(plain, screen)
    everything = shown_units(page)
    row(page, "i").locator(".name").fill("ŋ")
    row(page, "u").locator(".name").fill("ŋ")
    chip = page.locator('.consonants tr:has(th:text-is("nasal")) [data-column="velar"] .chip')
    assert sorted(chip.inner_text().split()) == ["i", "u", "ŋ"]
    press(page, chip)
    group = page.locator(".group:has(:target)")
    expect(group.locator("h3")).to_be_in_viewport()
    assert set(group.locator("h4").all_inner_texts()) == {"i", "u"}
    assert len(play(page, group.locator(".compare"))) == 4

    for query, units in {"velar nasal": {"i", "u"}, "a": {"a"}, "a, i": {"a", "i"}}.items():
        page.fill("#filter", query)
        assert shown_units(page) == units
    page.fill("#filter", "")
    page.select_option("#show", "guessed")
    assert shown_units(page) == everything - {"i", "u", "sil"}
    press(page, chip)
    expect(page.locator("article:target")).to_be_in_viewport()


def test_look_alike_names_are_one_sound_and_the_commonest_comes_first(visit, plain):
    page = visit(plain)
    for unit, name in {"a": "g", "i": "ɡ", "u": "ɡ"}.items():
        row(page, unit).locator(".name").fill(name)
    chip = page.locator('.consonants [data-column="velar"] .chip[data-state="named"]')
    assert set(chip.locator("small").inner_text().split()) == {"a", "i", "u"}
    labels = [each.label for rows in read_ctm(plain / "units.ctm").values() for each in rows]
    share = sum(map(labels.count, "aiu")) / (len(labels) - labels.count("sil"))
    assert page.locator(".commonest small").first.inner_text() == f"{share:.0%}"


@on_both
def test_edits_survive_a_reload_and_are_saved_as_a_table(visit, plain, marked, screen):
    page = visit(plain, screen)
    typed = {"a": '=á "x"', "i": "__proto__", "speaker2": "Mama Ngala"}
    for name, text in typed.items():
        page.get_by_label(f"Name of {name}", exact=True).fill(text)
    row(page, "u").locator(".name").fill("kept")
    press(page, row(page, "u").locator(".ignore"))
    page.reload()
    expect(page.locator("#save")).to_have_text("Save names (4)")
    expect(row(page, "u").locator(".name")).to_have_value("kept")
    names = saved_names(page)
    assert {unit: name for unit, name in names.items() if name} == typed | {"u": "spn"}
    assert names.keys() == shown_units(page) - {"sil"} | {"speaker1", "speaker2", "speaker3"}
    assert "\t=" not in save(page).read_text("utf-8")
    expect(page.locator("#notice")).to_contain_text("beerlike name out names.tsv")
    expect(visit(marked, screen).locator('.row[data-state="named"]')).to_have_count(0)


def test_the_saved_table_names_the_result_and_the_new_page_carries_on(visit, tmp_path):
    folder, _ = write_result(tmp_path)
    Record({"job": "discover"}, finished=True).write(folder / "run.json")
    write_report(folder)
    page = visit(folder)
    typed = {"a": "=á", "i": "x", "speaker2": "Mama Ngala"}
    for name, text in typed.items():
        page.get_by_label(f"Name of {name}", exact=True).fill(text)
    page.get_by_label("speaker1 is not my language").check()
    table = save(page)
    row(page, "u").locator(".name").fill("not saved")
    table.write_text(table.read_text("utf-8").replace("\tx\n", "\tfrom a spreadsheet\n"), "utf-8")
    assert main(["name", str(folder), str(table)]) == 0
    labels = {each.label for rows in read_ctm(folder / "names.ctm").values() for each in rows}
    assert {"=á", "spn"} <= labels

    page.reload()
    expect(page.locator("#save")).to_have_text("Save names (1)")
    captions = " ".join(page.locator("figcaption").all_inner_texts())
    assert ("speaker2 “Mama Ngala”" in captions, "speaker1" in captions) == (True, False)
    later = {"i": "from a spreadsheet", "u": "not saved", "speaker1": "spn"}
    assert {unit: name for unit, name in saved_names(page).items() if name} == typed | later


def test_a_browser_that_keeps_nothing_says_so_and_still_saves(visit, plain):
    page = visit(plain)
    page.evaluate("() => { Storage.prototype.setItem = () => { throw new Error('full'); }; }")
    row(page, "a").locator(".name").fill("ɑ")
    expect(page.locator("#notice")).to_contain_text("will not keep your edits")
    assert saved_names(page)["a"] == "ɑ"


@on_both
def test_the_line_says_what_plays_and_can_be_copied_and_stopped(visit, plain, screen):
    page = visit(plain, screen)
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    button = row(page, "a").locator(".example").first
    alone, in_context = play(page, button)
    expect(page.locator("#now")).to_be_in_viewport(ratio=1)
    line = page.locator("#now").inner_text()
    name, speaker, *times = re.fullmatch(
        r"unit a · (\w+)\.wav · (\w+) · ([\d.]+) to ([\d.]+) s", line
    ).groups()
    start, end = map(float, times)
    tokens = [each[:2] for each in read_ctm(plain / "units.ctm")[name] if each.label == "a"]
    assert (pytest.approx((start, end)) in tokens, name.startswith(speaker)) == (True, True)
    assert (alone["seconds"], alone["peak"] > 0.1) == (pytest.approx(end - start), True)
    assert in_context["seconds"] == pytest.approx(end - start + 0.4, abs=0.01)

    page.evaluate("time => audioTime = time", in_context["when"] + in_context["seconds"])
    press(page, page.locator("#copy"))
    expect(page.locator("#copy")).to_have_text("Copied")
    assert page.evaluate("navigator.clipboard.readText()") == line
    expect(button).to_have_class("example playing")
    press(page, page.locator("#stop"))
    assert page.evaluate("heard.map(stretch => stretch.stopped)") == [True, True]
    expect(page.locator("#playing")).to_have_text(f"Played {line}")


def test_all_marks_each_example_in_its_turn(visit, plain):
    page = visit(plain)
    owner = page.locator("article .examples:has(.example:nth-child(3))").first
    stretches = play(page, owner.locator(".all"))
    for button, stretch in zip(owner.locator(".example").all(), stretches, strict=True):
        page.evaluate("time => audioTime = time", stretch["when"] + stretch["seconds"])
        expect(button).to_have_class("example playing")
        assert page.locator(".playing").count() == 1
    page.evaluate("audioTime = 100")
    expect(page.locator(".playing")).to_have_count(0)


@on_both
def test_the_map_and_the_rows_lead_to_each_other_and_everything_plays(visit, plain, screen):
    page = visit(plain, screen)
    # The table of embeddings also has phones, and the map leaves them out.
    assert set(page.locator(".tile a").all_inner_texts()) == shown_units(page) - {"sil"}
    press(page, row(page, "a").get_by_text("map"))
    expect(page.locator("#map-a:target")).to_be_in_viewport()
    play(page, page.locator("#map-a button"))
    expect(page.locator("#now")).to_contain_text("unit a ·")
    press(page, page.locator("#map-a a"))
    expect(row(page, "a")).to_be_in_viewport(ratio=1)
    for place in (".tier .speech:visible", ".word .example", ".voice .example"):
        assert play(page, page.locator(place).first)[0]["peak"] > 0.05


@on_both
def test_the_axis_the_cursor_and_the_sound_agree(visit, plain, screen):
    page = visit(plain, screen)
    line = page.locator("figure").first.locator(".line:visible").nth(int(screen == "phone"))
    tick = line.locator(".tick:not(.late)").last
    time, across = float(tick.inner_text()), tick.bounding_box()["x"]
    picture = line.locator(".picture")
    picture.click(position={"x": across - picture.bounding_box()["x"], "y": 20})
    expect(line.locator(".cursor")).to_be_visible()
    start = re.search(r"([\d.]+) to", page.locator("#now").inner_text())[1]
    assert float(start) == pytest.approx(time, abs=0.011)
    assert line.locator(".cursor").bounding_box()["x"] == pytest.approx(across, abs=3)
    before = line.locator(".cursor").get_attribute("style")
    page.evaluate("audioTime = heard[0].when + 0.1")
    expect(line.locator(".cursor")).not_to_have_attribute("style", before)
    titles = ["kHz", "pitch, Hz", "units", "IPA", "words", "time, s"]
    assert line.locator(".title").all_inner_texts() == titles


def test_a_unit_can_be_heard_named_and_saved_by_keyboard_alone(visit, plain):
    page = visit(plain)
    page.locator(".vowels .chip").first.focus()
    page.keyboard.press("Enter")
    unit = page.locator("article:target").get_attribute("data-name")
    for key in ("Tab", "Tab", "Space"):
        page.keyboard.press(key)
    expect(page.locator("#now")).to_contain_text(f"unit {unit} ·")
    for _ in page.locator("article:target .examples button").all():
        page.keyboard.press("Tab")
    page.keyboard.type("x\ny")
    page.keyboard.press("Tab")
    page.keyboard.press("Space")
    names = saved_names(page)
    assert (names[unit], sorted(filter(None, names.values()))) == ("x", ["spn", "x"])
    assert page.locator(":is(a, button, input)[tabindex], [title], svg title").count() == 0


@on_both
@pytest.mark.parametrize("result", ["marked", "transcribed"])
def test_nothing_is_cut_off_or_too_small_to_press(visit, result, screen, request):
    page = visit(request.getfixturevalue(result), screen)
    page.evaluate("all('details').forEach(each => each.open = true)")
    assert page.evaluate(OVERFLOWING) == []
    assert page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]
    assert page.evaluate(SMALLEST_CONTROL) >= (38 if screen == "phone" else 24)


@on_both
def test_drafts_can_be_read_heard_and_found_beside_their_error(visit, transcribed, screen):
    page = visit(transcribed, screen)
    expect(page.locator(".stated")).to_contain_text("18.2% ± 2.5 of the characters")
    shown = page.locator("#phrases li:visible")
    assert (shown.count(), page.locator("article .name").count()) == (25, 0)
    (stretch,) = play(page, shown.first.locator("button"))
    assert (stretch["seconds"], stretch["peak"] > 0.1) == (pytest.approx(0.5, abs=0.01), True)
    expect(page.locator("#now")).to_contain_text("Ama · 0.50 to 1.00 s")
    press(page, page.locator("#more"))
    assert shown.last.locator(".text").inner_text() == MARKUP
    # The page's own words, such as "draft", are not searched, and a voice only by its whole name.
    for query, count in {"ra": 0, "ko": 0, "kofi": 1}.items():
        page.fill("#find", query)
        assert shown.count() == count
    page.fill("#find", "WO 17")
    page.keyboard.press("Escape")
    assert shown.locator(".text").all_inner_texts() == ["wó 17"]
    expect(page.locator(".heard")).to_contain_text("ngá")


def test_a_hit_plays_alone_and_in_context(visit, marked):
    rows = read_recordings(marked)
    hits = [Hit(rows[0].id, 0.5, 0.8, 0.9)]
    write_hits_page(marked / "hits.html", marked, MARKUP, hits, rows, force=False)
    page = visit(marked, "phone", "hits.html")
    expect(page.locator("h1")).to_have_text(MARKUP)
    for count, name in enumerate(("Play hit 1", "Play hit 1 in context"), 1):
        page.get_by_role("button", name=name, exact=True).click()
        expect(page.locator("#now")).to_contain_text(
            "around hit 1" if count > 1 else "0.50 to 0.80"
        )
    alone, around = page.evaluate("heard")
    assert (alone["offset"], alone["seconds"]) == pytest.approx((0.5, 0.3))
    assert (around["offset"], around["seconds"] > 1, alone["peak"] > 0) == (0, True, True)
    assert page.evaluate(OVERFLOWING) == []
