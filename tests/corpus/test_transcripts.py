import json
from datetime import UTC, datetime

import pytest

from beerlike.corpus.load import Reader
from beerlike.corpus.transcripts.load import load_transcripts
from beerlike.corpus.transcripts.records import Fit
from beerlike.errors import BeerlikeError
from beerlike.formats.audacity import format_audacity
from beerlike.formats.elan_editor import format_elan
from beerlike.formats.labels import read_labels
from beerlike.formats.segments import Segment
from beerlike.formats.tiers import tile
from beerlike.words.input import read_input
from tests.elan import elan
from tests.praat import write_textgrid

SAID = [(0.2, 1.2, "Kyéma ya, wó"), (2.0, 3.5, "adí sωndω")]
FRENCH = [(0.2, 1.2, "le singe"), (2.0, 3.5, "est là")]
REPLY = [(1.1, 2.0, "ee ee")]
UNITS = {"units": [Segment(0, 1, "u1"), Segment(1, 4, "u2")], "confidence": [Segment(0, 4, "0.9")]}


def touch(folder, *names):
    """Finding transcripts decodes no sound, so empty files will do."""
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()


def textgrid(path, tiers):
    write_textgrid(path, {n: tile([Segment(*row) for row in tiers[n]], 4) for n in tiers}, 4)


def said(source, *tiers):
    found = load_transcripts(source, Reader(tiers=tiers)).phrases
    return {name: [(each.start, each.end, each.text) for each in found[name]] for name in found}


def speakers(source, *tiers):
    return [each.speaker for each in load_transcripts(source, Reader(tiers=tiers)).phrases["a"]]


def test_each_kind_of_file_beside_its_recording(tmp_path):
    touch(tmp_path, *(f"{name}.wav" for name in "abcdefgh"), "é 1.WAV", "untranscribed.wav")
    elan(tmp_path / "a.eaf", {"Mboshi": SAID})
    textgrid(tmp_path / "B.textgrid", {"Mboshi": SAID})
    saymore = {"Transcription": [*SAID, (3.5, 4, "%ignore%")], "Phrase Free Translation": FRENCH}
    elan(tmp_path / "c.wav.annotations.eaf", saymore, "c.wav")
    (tmp_path / "d.txt").write_text(format_audacity(Segment(*row) for row in SAID), "utf-8")
    (tmp_path / "e.txt").write_text("".join(f"tx\t\t{a}\t{b}\t{c}\n" for a, b, c in SAID), "utf-8")
    (tmp_path / "f.lab").write_text("wó\r\nadí\r\n", "utf-16")
    (tmp_path / "g.txt").write_text("0 46797 wó adí", "utf-8")
    (tmp_path / "text").write_text("h.wav wó adí\nuntranscribed\n", "utf-8")
    (tmp_path / "e\u0301 1.TXT").write_text("é_1 wó adí", "utf-8")
    whole = dict.fromkeys([*"fgh", "é_1"], [(0, None, "wó adí")])  # noqa: RUF024
    assert said(tmp_path) == dict.fromkeys("abcde", SAID) | whole
    assert len(load_transcripts(tmp_path, Reader()).corpus.utterances) == 10
    assert said(tmp_path / "a.wav") == said(tmp_path / "a.eaf") == {"a": SAID}


@pytest.mark.parametrize(
    "link",
    [
        {"file_path": "file:///gone/x.wav", "relpath": "../sound/story [1].wav"},
        {"file_path": "file:///gone/x.wav", "relpath": "file:/../sound/story%20%5B1%5D.wav"},
        {"file_path": "file://{root}/sound/story [1].wav"},
    ],
)
def test_a_link_leads_to_sound_outside_the_input(tmp_path, link):
    touch(tmp_path, "sound/story [1].wav")
    elan(
        tmp_path / "elan/final.eaf", {"tx": SAID}, {k: link[k].format(root=tmp_path) for k in link}
    )
    assert said(tmp_path / "elan") == said(tmp_path) == {"story_[1]": SAID}


def test_a_link_from_another_computer_and_its_own_time_origin(tmp_path, caplog):
    touch(tmp_path, "sound/a.wav", "sound/camera.mp4", "sound/b.wav", "texts/b.txt")
    video = {"file_path": "file://server/camera.mp4", "mimetype": "video/mp4"}
    sound = {"file_path": r"file:///C:\field\a.wav", "time_origin": 1000}
    elan(tmp_path / "elan/one.eaf", {"tx": SAID[:1]}, "file:///gone.wav", video, sound)
    elan(tmp_path / "elan/two.eaf", {"tx": [(5, 6, "ee")]}, sound | {"time_origin": None})
    elan(tmp_path / "elan/two old.eaf", {"tx": [(5, 6, "ee")]}, "file:///C:/lost.wav")
    (tmp_path / "texts/b.txt").write_text("ee")
    assert said(tmp_path) == {"a": [(1.2, 2.2, SAID[0][2]), (5, 6, "ee")], "b": [(0, None, "ee")]}
    assert [each.id for each in load_transcripts(tmp_path, Reader()).corpus.utterances] == [
        "a",
        "b",
    ]
    assert "two old.eaf: no recording was found" in caplog.text


def test_the_same_speech_is_read_from_one_file(tmp_path, caplog):
    touch(tmp_path, "a.mp3", "a.wav")
    elan(tmp_path / "a.eaf", {"tx": SAID})
    textgrid(tmp_path / "a.TextGrid", {"tx": FRENCH})
    (tmp_path / "a.txt").write_text("Recorded on Monday")
    assert said(tmp_path) == {"a": SAID}
    assert "a.mp3: is left out" in caplog.text
    assert f"a.TextGrid, {tmp_path}/a.txt: is not read" in caplog.text


@pytest.mark.parametrize(
    "tiers",
    [
        {"Mboshi": SAID, "French": FRENCH},
        {"Ana": SAID, "Ben": REPLY},
        {"transcription": SAID, "Ben": REPLY},
        {"transcription": [], "French": FRENCH, "Mboshi": SAID},
        {"NT": SAID, "Kiswahili": FRENCH},
        {"FT": SAID, "French": FRENCH},
        {"tx-a": SAID, "tx-b": FRENCH},
    ],
)
def test_tiers_in_doubt_are_shown_with_samples(tmp_path, tiers):
    touch(tmp_path, "a.wav")
    textgrid(tmp_path / "a.TextGrid", tiers)
    with pytest.raises(BeerlikeError, match=r"a\.TextGrid: .* --tier") as error:
        said(tmp_path)
    for name, rows in tiers.items():
        assert f"'{name}'" in str(error.value) and all(row[2] in str(error.value) for row in rows)
    assert said(tmp_path, next(name for name in tiers if tiers[name] is SAID)) == {"a": SAID}
    with pytest.raises(BeerlikeError, match=r"(?s)no transcript has a tier 'other'.*Kyéma"):
        said(tmp_path, "other")


@pytest.mark.parametrize(
    "tiers",
    [
        {"ref@A": [(0.2, 1.2, "story.001")], "tx@A": SAID, "ft@A": FRENCH},
        {"A_phrase-gls-fr": FRENCH, "A_phrase-txt-mdw": SAID, "A_word-txt-mdw": REPLY},
        {"Mboshi": SAID, "FreeTranslation": FRENCH, "notes": REPLY, "phones": REPLY},
        {"French": FRENCH, "Orthography": SAID},
        {"Mboshi": SAID, "FT": FRENCH},
        {"nt-transcription": SAID, "nt-translation": FRENCH},
        {"tx": SAID, "tx-nt": FRENCH},
    ],
)
def test_tiers_whose_names_leave_no_doubt(tmp_path, tiers):
    touch(tmp_path, "a.wav")
    elan(tmp_path / "a.eaf", tiers)
    assert said(tmp_path) == {"a": SAID}


def test_a_translation_alone_is_no_transcript(tmp_path, caplog):
    touch(tmp_path, "a.wav")
    elan(tmp_path / "a.eaf", {"Transcription": [], "Free Translation": FRENCH})
    assert said(tmp_path) == {}
    assert "le singe" in caplog.text


def test_a_tier_is_a_speaker(tmp_path):
    touch(tmp_path, "ana/a.wav")
    path = tmp_path / "ana/a.eaf"
    elan(path, {"one": SAID, "two": REPLY}, speakers=["Ana Ngo", "Ben"])
    assert speakers(tmp_path) == ["Ana_Ngo", "Ben", "Ana_Ngo"]
    elan(path, {"tx@A": SAID, "tx@B": REPLY, "Cy": REPLY, "default": []})
    assert speakers(tmp_path, "TX") == ["A", "B", "A"]
    assert speakers(tmp_path, "tx@A", "Cy") == ["A", "Cy", "A"]
    assert speakers(tmp_path, "Cy") == ["ana"] and speakers(path, "Cy") == ["Cy"]


def test_our_units_are_never_a_transcript(tmp_path):
    touch(tmp_path, "a.wav", "b.wav", "c.wav")
    words = {"words": [Segment(0, 4, "u1-u2")]}
    write_textgrid(tmp_path / "a.TextGrid", UNITS | words, 4)
    (tmp_path / "b.txt").write_text(format_audacity(UNITS["units"]))
    tiers = UNITS | words | {"mine": [Segment(*row) for row in SAID]}
    (tmp_path / "c.eaf").write_text(format_elan(tiers, None, tmp_path, datetime.now(UTC)), "utf-8")
    assert said(tmp_path) == {"c": SAID}
    for name in ("units", "words"):
        with pytest.raises(BeerlikeError, match=f"no transcript has a tier '{name}'"):
            said(tmp_path, name)


def test_drafts_are_kept_apart(tmp_path):
    touch(tmp_path, "a.wav")
    elan(tmp_path / "a.eaf", {"Mboshi": SAID[:1]})
    tiers = {
        "Mboshi": SAID,
        "draft@Ben": REPLY,
        "words": [(1.1, 1.5, "ee"), (1.5, 2, "ee")],
        "phones": FRENCH,
    }
    elan(tmp_path / "export/a.eaf", tiers, f"file://{tmp_path}/a.wav")
    assert said(tmp_path) == said(tmp_path / "export") == {"a": SAID}
    (draft,) = load_transcripts(tmp_path, Reader()).drafts["a"]
    assert draft[:4] == (1.1, 2.0, "Ben", "ee ee")


def test_single_words_are_joined_into_phrases(tmp_path):
    touch(tmp_path, "a.wav")
    words = [(0.2, 0.5, "wó"), (0.5, 0.9, "adí"), (0.9, 2, "sp"), (2, 2.3, "ee")]
    textgrid(tmp_path / "a.TextGrid", {"words": words, "phones": REPLY})
    assert said(tmp_path) == {"a": [(0.2, 0.9, "wó adí"), (2, 2.3, "ee")]}


def test_kaldi_directories(tmp_path, caplog):
    touch(tmp_path, "tape.wav")
    elan(tmp_path / "tape.eaf", {"tx": SAID})
    (tmp_path / "wav.scp").write_text("tape tape.wav")
    (tmp_path / "segments").write_text("a tape 0 1\nb tape 1.5 -1\nb_0001 tape 1 1.5")
    assert said(tmp_path) == {"a": [(0.2, 1, SAID[0][2])], "b": [(0.5, 2, SAID[1][2])]}
    corpus, text = load_transcripts(tmp_path, Reader()).cut()
    spans = [(each.id, each.start, each.end) for each in corpus.utterances]
    assert spans == [("a_0001", 0.2, 1), ("b_0001", 1, 1.5), ("b_0001_", 2, 3.5)]
    assert text == {"a_0001": SAID[0][2], "b_0001_": SAID[1][2]}
    (tmp_path / "text").write_text("b ee\nc oo")
    assert said(tmp_path) == said(tmp_path / "wav.scp") == {"b": [(0, None, "ee")]}
    assert "1 of its ids name no utterance, such as 'c'" in caplog.text


def test_lhotse_supervisions(tmp_path):
    source = {"type": "file", "channels": [0], "source": "a.wav"}
    (tmp_path / "recordings.jsonl").write_text(json.dumps({"id": "a", "sources": [source]}))
    item = {"id": "a1", "recording_id": "a", "start": 1, "duration": 2, "text": "ee"}
    (tmp_path / "supervisions.jsonl").write_text(json.dumps(item))
    assert said(tmp_path) == {"a1": [(0, None, "ee")]}


@pytest.mark.parametrize(
    ("tiers", "people", "expected"),
    [
        ({"GE": SAID}, [], ["GE", "GE"]),
        ({"Kan": SAID, "NT": REPLY}, ["Kan", "Nora Tui"], ["Kan", "Nora_Tui", "Kan"]),
        ({"FT_tx": SAID, "FT_ft": FRENCH, "ps-tx": REPLY}, ["F", "F", "PS"], ["F", "PS", "F"]),
        ({"TX": SAID, "FT": FRENCH}, [], ["unknown"] * 2),
        ({"tx@Ana": SAID, "tx@Ben": [(0.5, 0.7, "mm")]}, [], ["Ana", "Ben", "Ana"]),
        ({"one": SAID, "two": [(0.5, 0.7, "mm")]}, ["Ana", "Ben"], ["Ana", "Ben", "Ana"]),
        ({"key": [(0.2, 1.2, "s_01"), (2, 3.5, "s_02")], "utterance": SAID}, [], ["unknown"] * 2),
    ],
)
def test_initials_ids_and_listeners_leave_no_doubt(tmp_path, tiers, people, expected):
    touch(tmp_path, "a.wav")
    elan(tmp_path / "a.eaf", tiers, speakers=people)
    assert speakers(tmp_path) == expected


def test_the_judge_settles_a_doubt_for_every_file(tmp_path, caplog):
    def judge(passages):
        is_said = passages[0][0][1].tier != "French"
        return [Fit(float(is_said), is_said, not is_said)]

    touch(tmp_path, "a.wav", "b.wav")
    textgrid(tmp_path / "a.TextGrid", {"French": FRENCH, "Ana": SAID, "Ben": REPLY})
    textgrid(tmp_path / "b.TextGrid", {"French": FRENCH})
    with caplog.at_level("INFO", "beerlike"):
        found = load_transcripts(tmp_path, Reader(), judge)
    assert [each.tier for each in found.phrases["a"]] == ["Ana", "Ben", "Ana"]
    assert found.phrases["a"][0].translation == "le singe" and "b" not in found.phrases
    assert "whose letters fit the speech, and not 'French'" in caplog.text
    assert [tier.taken for tier in found.files[0].tiers] == [False, True, True]
    with pytest.raises(BeerlikeError, match="which tiers"):
        load_transcripts(tmp_path, Reader(), lambda _: [Fit()])


def test_blanks_ignored_stretches_and_translations(tmp_path):
    touch(tmp_path, "a.wav")
    rows = [*SAID, (4, 5, ""), (5, 6, "%ignore%")]
    elan(tmp_path / "a.eaf", {"Transcription": rows, "Free Translation": [*FRENCH, (7, 8, "")]})
    found = load_transcripts(tmp_path, Reader())
    assert [each.translation for each in found.phrases["a"]] == ["le singe", "est là"]
    assert [each[:2] for each in (*found.blanks["a"], *found.ignored["a"])] == [(4, 5), (5, 6)]


def test_a_name_that_a_recorder_used_again_takes_no_text(tmp_path, caplog):
    touch(tmp_path, "monday/ZOOM1.wav", "monday/ZOOM2.wav", "tuesday/boats.wav")
    elan(tmp_path / "tuesday/boats.eaf", {"tx": SAID}, "file:///D:/ZOOM1.wav")
    textgrid(tmp_path / "tuesday/ZOOM2.TextGrid", {"tx": SAID})
    assert said(tmp_path) == {"boats": SAID}
    assert "ZOOM2.TextGrid: no recording was found" in caplog.text


def test_a_take_counts_once(tmp_path):
    touch(tmp_path, "lapel.wav", "room.flac", "Z1_Tr1.wav", "Z1_LR.wav", "Z2_LR.wav")
    elan(tmp_path / "room.eaf", {"tx": SAID}, "file:///D:/lapel.wav", "file:///D:/room.flac")
    textgrid(tmp_path / "Z1_Tr1.TextGrid", {"tx": SAID})
    corpus = load_transcripts(tmp_path, Reader()).corpus
    assert [each.id for each in corpus.utterances] == ["Z1_Tr1", "Z2_LR", "room"]


def test_words_with_no_times_keep_their_parents(tmp_path):
    touch(tmp_path, "a.wav")
    slots = zip("12345", ["0", "", "4000", "6000", ""], strict=True)
    words = [("1", "2", "wó"), ("2", "3", "adí"), ("3", "4", "ee")]
    (tmp_path / "a.eaf").write_text(
        "<ANNOTATION_DOCUMENT><TIME_ORDER>"
        + "".join(f'<TIME_SLOT TIME_SLOT_ID="{n}" TIME_VALUE="{time}"/>' for n, time in slots)
        + '</TIME_ORDER><TIER TIER_ID="words">'
        + "".join(
            f'<ANNOTATION><ALIGNABLE_ANNOTATION ANNOTATION_ID="{a}" TIME_SLOT_REF1="{a}" '
            f'TIME_SLOT_REF2="{b}"><ANNOTATION_VALUE>{word}</ANNOTATION_VALUE>'
            "</ALIGNABLE_ANNOTATION></ANNOTATION>"
            for a, b, word in words
        )
        + "</TIER></ANNOTATION_DOCUMENT>",
        "utf-8",
    )
    assert said(tmp_path) == {"a": [(0, 4, "wó adí"), (4, 6, "ee")]}
    assert [row[:2] for row in read_labels(tmp_path, joins=True)["a"]] == [(0, 4), (4, 6)]
    units = read_input(tmp_path / "a.eaf", tokens=True).stretches[0].units
    assert {each.start for each in units} == {0, 4}
    with pytest.raises(BeerlikeError, match=r"a\.eaf: 1 of the tier's 3 labels have no times"):
        read_labels(tmp_path)
