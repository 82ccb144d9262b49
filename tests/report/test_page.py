import base64
import io
import re

import numpy as np
import pytest
import soundfile

from beerlike.corpus.recordings_table import OK, Row
from beerlike.corpus.records import Recording, Utterance, Waveform
from beerlike.formats.clock import clock, read_clock
from beerlike.formats.segments import Segment
from beerlike.report import excerpts, passages, plots
from beerlike.report.content import Content, ShownPhrase, ShownPhrases
from beerlike.report.page import render
from beerlike.report.reading import write_report
from beerlike.report.speakers import SpeakerTurns
from tests.made_results import write_result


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
        sound, offset, *span = re.search(
            r'base64,(.*?)".* data-offset="(.*?)" data-start="(.*?)" data-end="(.*?)"', card
        ).groups()
        assert segments[round(10 * (float(offset) + float(span[0]) - 1.25))].label == str(pitch)
        samples, rate = soundfile.read(io.BytesIO(base64.b64decode(sound)))
        first, last = (round(float(time) * rate) for time in span)
        power = abs(np.fft.rfft(samples[first:last])) ** 2
        assert power[pitch // 10] > 0.99 * power.sum()
        points = np.array(
            re.findall(r"([\d.]+),([\d.]+) ", card.split("<polygon")[1].split(">")[0]), float
        )
        assert points[points[:, 1].argmin(), 0] / 160 * 8000 == pytest.approx(pitch, abs=130)


def test_the_pitch_is_drawn_at_its_height_and_time():
    row, segments = tones([120] * 4 + [200] * 4, start=1)
    page = render(Content("tones", [row], {"units": {"tones": segments}}))
    low, high, path = re.search(r'Pitch, from (\d+) to (\d+) Hz"><path d="(.*?)"', page).groups()
    times, down = np.array(re.findall(r"([\d.]+),([\d.]+)", path), float).T
    hertz = int(high) * (int(low) / int(high)) ** (down / 100)
    assert np.interp([100, 350, 450, 700], times, hertz) == pytest.approx(
        [120, 120, 200, 200], 0.02
    )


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
    common = [excerpts.Specimen(name, Segment(0, 0.1, "a"), "nobody") for name in rows]
    chosen = excerpts.choose_utterances(rows, [common, common[-1:]], 5)
    assert (len(chosen), "take49" in chosen) == (4, True)


@pytest.mark.parametrize("fate", ["gone", "damaged", "replaced"])
def test_the_page_does_without_the_audio(tmp_path, fate, caplog, monkeypatch):
    folder, _ = write_result(tmp_path, seconds=1)
    (path,) = tmp_path.rglob("*.wav")
    path.unlink()
    if fate == "damaged":
        path.write_text("no sound")
    elif fate == "replaced":
        soundfile.write(path, np.zeros(160000), 16000)
    if fate != "gone":
        assert 'class="tier"' not in write_report(folder).read_text(encoding="utf-8")
        assert "have changed since they were labelled" in caplog.text
        # The results of earlier releases have no stamps to show the change.
        monkeypatch.setattr("beerlike.corpus.recordings_table.file_stamp", lambda path: "")
    page = write_report(folder).read_text(encoding="utf-8")
    assert "nothing to listen to" in page
    assert (f"1 of its sound files are gone, such as {path}" in caplog.text) == (fate == "gone")
    assert ("data:audio" in page, "<article" in page, 'class="tier"' in page) == (False, True, True)


def test_a_result_of_silence_alone_has_a_page():
    row, _ = tones([0])
    assert "No speech was found" in render(
        Content("", [row], {"units": {"tones": [Segment(0, 0.1, "sil")]}})
    )


def interview(**fields):
    """100 s: an interviewer for 20, a cockerel for 10, and then the language, with pauses."""
    labels = [*"wxyz" * 50, *"c" * 100, *([*"aiukstmn" * 4, "sil", "sil", "sil"] * 20)]
    segments = [Segment(at / 10, (at + 1) / 10, label) for at, label in enumerate(labels)]
    row = Row(Utterance("talk", "talk", Recording("talk", None)), 100, OK, True, 100)
    tiers = {"units": {"talk": segments}} | fields.pop("tiers", {})
    content = Content("", [row], tiers, **fields)
    voices = SpeakerTurns(content)
    return passages.choose_passages(passages.typical_stretches(content, voices), voices, (), 3)


def test_passages_are_of_the_usual_speech_and_not_of_the_opening():
    spans = sorted(stretch.span for stretch in interview())
    assert len(spans) == 3
    assert 29.8 < spans[0].start < spans[0].end <= spans[1].start < spans[1].end <= spans[2].start


def test_each_main_voice_has_a_passage_unless_it_is_ignored():
    tiers = {"speakers": {"talk": [Segment(0, 20, "v2"), Segment(20, 100, "v1")]}}
    assert [stretch.voice for stretch in interview(tiers=tiers)] == ["v1", "v2", "v1"]
    assert {stretch.voice for stretch in interview(tiers=tiers, names={"v2": "spn"})} == {"v1"}


@pytest.mark.parametrize("count", [3, 40, 400])
def test_the_map_gives_each_unit_its_own_cell_and_keeps_groups_apart(count):
    rng = np.random.default_rng(count)
    groups = np.arange(count) % 2
    points = rng.normal(size=(count, 5)) + 20 * groups[:, None] * rng.normal(size=5)
    places = plots.unit_map({str(index): point for index, point in enumerate(points)})
    for grid, columns in plots.MAP_COLUMNS.items():
        cells = np.array([places[str(index)][grid] for index in range(count)])
        assert len(np.unique(cells, axis=0)) == count
        assert cells.min() >= 1 and cells[:, 1].max() <= columns
        distances = np.linalg.norm(cells[:, None] - cells, axis=2)
        together = groups[:, None] == groups
        assert distances[together].mean() < 0.75 * distances[~together].mean()


def test_a_model_with_no_guesses_or_embeddings_has_a_map_of_its_spectra():
    row, segments = tones([500, 2000, 6000])
    page = render(Content("tones", [row], {"units": {"tones": segments}}))
    assert (page.count('class="tile"'), "makes no guesses" in page) == (3, True)


def test_the_drafts_of_an_ignored_voice_are_left_out():
    row, segments = tones([500] * 4)
    turns = [Segment(0, 0.2, "v1"), Segment(0.2, 0.4, "v2")]
    drafts = [
        ShownPhrase("tones", *turn[:2], "", f"said by {turn.label}", 1, True) for turn in turns
    ]
    tiers = {"phones": {"tones": segments}, "speakers": {"tones": turns}}
    page = render(
        Content("", [row], tiers, names={"v2": "spn"}, transcription=ShownPhrases(drafts))
    )
    assert re.findall("said by v.", page) == ["said by v1"]


def test_no_sound_of_an_ignored_voice_is_in_the_page():
    row, segments = tones([500, 2000] * 10 + [6000] * 20)
    turns = [Segment(0, 2, "v1"), Segment(2, 4, "v2")]
    given = [ShownPhrase("tones", *span, "", "said", 1, False) for span in ((0.5, 2.5), (3, 4))]
    tiers = {"units": {"tones": segments}, "speakers": {"tones": turns}}

    def loudest_at_6000(names):
        page = render(Content("", [row], tiers, names=names, transcription=ShownPhrases(given)))
        sounds = re.findall(r'data:audio/\w+;base64,(.*?)"', page)
        spectra = (
            abs(np.fft.rfft(soundfile.read(io.BytesIO(base64.b64decode(each)))[0], 64000))
            for each in sounds
        )
        return max(each[24000] / each.max() for each in spectra)

    assert loudest_at_6000({"v2": "spn"}) < 0.01 < 0.9 < loudest_at_6000({})


def test_the_phrases_of_a_story_are_in_the_order_of_their_times():
    row, segments = tones([500] * 4)
    phrases = [
        ShownPhrase("tones", at / 10, (at + 1) / 10, "", f"said {at}", 1, at % 2 == 1)
        for at in (2, 0, 3, 1)
    ]
    content = Content(
        "", [row], {"phones": {"tones": segments}}, transcription=ShownPhrases(phrases)
    )
    assert re.findall(r"said (\d)", render(content)) == list("0123")


def test_times_are_written_and_read_as_in_elan():
    typed = "17.28", "0:17.28", "0:17,28", "1:02:03.45", "00:01:00.500", "75:00"
    assert list(map(read_clock, typed)) == [17.28, 17.28, 17.28, 3723.45, 60.5, 4500]
    for wrong in ("0:75", "1:75:00", ":5", "1:", "-0:05", "soon"):
        with pytest.raises(ValueError):
            read_clock(wrong)
    assert list(map(clock, (5, 59.999, 3723.45))) == ["0:05.00", "1:00.00", "1:02:03.45"]
