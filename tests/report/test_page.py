import base64
import io
import re
import shutil

import numpy as np
import pytest
import soundfile

from beerlike.cli.main import main
from beerlike.corpus.recordings_table import OK, Row
from beerlike.corpus.records import Recording, Utterance, Waveform
from beerlike.formats.segments import Segment
from beerlike.report import excerpts
from beerlike.report.content import Content
from beerlike.report.page import render
from beerlike.results.report import write_report
from tests.made_results import write_result

MARKUP = """<i>"'&lt;</script></title>{{1}}"""

# Notes how long and how loud each stretch is that the page starts to play.
LISTENER = """
window.heard = [];
const start = AudioBufferSourceNode.prototype.start;
AudioBufferSourceNode.prototype.start = function (when, offset, seconds) {
  const rate = this.buffer.sampleRate;
  const samples = this.buffer.getChannelData(0).slice(offset * rate, (offset + seconds) * rate);
  const stretch = {seconds, peak: samples.reduce((peak, x) => Math.max(peak, Math.abs(x)), 0)};
  this.addEventListener("ended", () => { stretch.ended = true; });
  heard.push(stretch);
  start.call(this, when, offset, seconds);
};
"""


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    """A report whose every name holds markup, open in Chromium, and what went wrong there."""
    browser_path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser_path:
        pytest.skip("needs Chromium")
    from playwright.sync_api import sync_playwright

    folder, _ = write_result(tmp_path_factory.mktemp("report"), rename=lambda text: text + MARKUP)
    assert main(["report", str(folder), "--reference", str(folder / "units.ctm")]) == 0
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser_path).new_page(offline=True)
        faults = []
        page.on("pageerror", faults.append)
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda sent: sent.url.startswith("data:") or faults.append(sent.url))
        page.add_init_script(LISTENER)
        page.goto((folder / "report.html").as_uri())
        faults.remove(page.url)
        yield page, faults


def click_and_listen(page, button):
    page.evaluate("heard.length = 0")
    button.click()
    for _ in range(200):
        if page.evaluate("heard[0]?.ended"):
            return page.evaluate("heard")
        page.wait_for_timeout(50)
    pytest.fail("nothing was played to its end")


def test_the_page_is_whole_and_needs_no_other_file(opened):
    page, faults = opened
    assert page.locator("section").evaluate_all("all => all.map(section => section.id)") == [
        *("utterances", "units", "map", "lexicon", "scores", "speakers", "training", "files")
    ]
    assert page.evaluate("[...document.images].map(image => image.naturalHeight)") == [129] * 3
    assert page.locator("#scores td").first.inner_text() == "100.0"
    assert page.locator("#training circle").count() == 3
    assert faults == []


def test_names_and_labels_stay_text(opened):
    page, _ = opened
    assert (page.locator("i").count(), page.locator("script").count()) == (0, 1)
    for place in ("#units h3", ".ipa", ".tier .speech", "figcaption", "#map .unit", "#files td"):
        assert MARKUP in page.locator(place).first.text_content()
    assert page.locator("#lexicon td").first.inner_text().endswith(MARKUP)


def test_an_example_plays_alone_and_then_in_context(opened):
    page, faults = opened
    button = page.locator("#units .example").first
    start, end = map(
        float, re.search(r"([\d.]+) to ([\d.]+) s$", button.get_attribute("title")).groups()
    )
    alone, in_context = click_and_listen(page, button)
    assert alone["seconds"] == pytest.approx(end - start)
    assert in_context["seconds"] == pytest.approx(end - start + 0.4, abs=0.01)
    assert (alone["peak"] > 0.1, faults) == (True, [])


@pytest.mark.parametrize("place", [".tier .speech", "#lexicon .example", "#map .unit", ".all"])
def test_labels_words_and_the_map_play_too(opened, place):
    page, _ = opened
    assert click_and_listen(page, page.locator(place).first)[0]["peak"] > 0.05


def tones(pitches, start=0.0):
    """A recording of tones, 0.1 s each, whose one utterance begins after `start` seconds."""
    wave = np.sin(2 * np.pi * np.repeat(pitches, 1600) * np.arange(1600 * len(pitches)) / 16000)
    samples = np.pad(wave, (round(start * 16000), 0)).astype(np.float32)[:, None]
    utterance = Utterance("tones", "nobody", Recording("tones", Waveform(samples, 16000)), start)
    row = Row(utterance, len(pitches) / 10, OK, True, len(samples) / 16000)
    return row, [Segment(at / 10, (at + 1) / 10, str(pitch)) for at, pitch in enumerate(pitches)]


def test_examples_and_spectra_come_from_the_right_moment_of_a_recording():
    row, segments = tones([500, 2000, 6000, 2000], start=1.25)
    cards = render(Content("tones", [row], {"units": {"tones": segments}})).split("<article")[1:]
    assert len(cards) == 3
    for card in cards:
        pitch = int(re.search(r'data-name="(\d+)"', card)[1])
        sound, *span = re.search(
            r'base64,(.*?)" data-start="(.*?)" data-end="(.*?)"', card
        ).groups()
        samples, rate = soundfile.read(io.BytesIO(base64.b64decode(sound)))
        first, last = (round(float(time) * rate) for time in span)
        power = abs(np.fft.rfft(samples[first:last])) ** 2
        assert power[pitch // 10] > 0.99 * power.sum()
        points = np.array(re.findall(r"([\d.]+),([\d.]+) ", card.split("<polygon")[1]), float)
        assert points[points[:, 1].argmin(), 0] / 160 * 8000 == pytest.approx(pitch, abs=130)


def test_a_page_of_many_long_noisy_units_stays_under_20_mb():
    samples = np.random.default_rng(0).uniform(-1, 1, (16000 * 900, 1)).astype(np.float32)
    utterance = Utterance("noise", "nobody", Recording("noise", Waveform(samples, 16000)))
    segments = [Segment(second, second + 1, f"u{second % 450}") for second in range(900)]
    page = render(
        Content("noise", [Row(utterance, 900, OK, True, 900)], {"units": {"noise": segments}})
    )
    assert 5e6 < len(page.encode()) < 15e6


def test_few_recordings_are_decoded_and_the_rare_unit_is_among_them(monkeypatch):
    monkeypatch.setattr(excerpts, "SECONDS_TO_DECODE", 0.45)
    rows = {f"take{number}": tones([500])[0] for number in range(50)}
    common = [excerpts.Specimen(name, Segment(0, 0.1, "a")) for name in rows]
    chosen = excerpts.choose_utterances(rows, [common, common[-1:]], 5)
    assert (len(chosen), "take49" in chosen) == (4, True)


@pytest.mark.parametrize("fate", ["gone", "damaged", "replaced"])
def test_the_page_does_without_the_audio(tmp_path, fate, caplog):
    folder, _ = write_result(tmp_path, seconds=1)
    (path,) = tmp_path.rglob("*.wav")
    path.unlink()
    if fate == "damaged":
        path.write_text("no sound")
    elif fate == "replaced":
        soundfile.write(path, np.zeros(160000), 16000)
    page = write_report(folder).read_text(encoding="utf-8")
    assert "nothing to listen to" in page
    assert (f"1 of its sound files are gone, such as {path}" in caplog.text) == (fate == "gone")
    assert ("data:audio" in page, "<article" in page, 'class="tier"' in page) == (False, True, True)


def test_a_result_of_silence_alone_has_a_page():
    row, _ = tones([0])
    assert "No speech was found" in render(Content("", [row], {"tones": [Segment(0, 0.1, "sil")]}))
