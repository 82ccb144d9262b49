"""Transcripts in text files, as people lay them out."""

import pytest

from beerlike.corpus.load import Reader
from beerlike.corpus.spelling import Spelling
from beerlike.corpus.transcripts.load import find_transcripts, load_transcripts
from beerlike.errors import BeerlikeError

TIMED = [(0.2, 0.9, "Ana", "wó adí"), (1.0, 62.5, "Ben", "kyéma ya")]


def read(folder, name, text, *tiers):
    (folder / "story.wav").touch()
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text(text, "utf-8")
    return load_transcripts(folder, Reader(tiers=tiers)).phrases.get("story", [])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "story.txt",
            "start\tend\tspeaker\ttext\ttranslation\n"
            "0.2\t0.9\tAna\twó adí\tit is\n1\t62.5\tBen\tkyéma ya\ta monkey\n",
        ),
        (
            "story.csv",
            "The monkey\n\nNo.;Speaker;Start (ms);End (ms);Transcription;English;Notes\n"
            "1;Ana;200;900;wó adí;it is;\n2;Ben;1000;62500;kyéma ya;a monkey;loud\n;;;;;;\n",
        ),
        (
            "story.tsv",
            "tmin\ttier\ttext\ttmax\n0.2\ttx@Ana\twó adí\t0.9\n0.2\tft@Ana\tit is\t0.9\n"
            "0:01\ttx@Ben\tkyéma ya\t1:02,5\n",
        ),
        ("story.csv", 'text,from,to,who\n"wó\nadí","0,2","0,9",Ana\nkyéma ya,1,"62,5",Ben'),
        ("story.txt", "0.2,0.9,Ana,wó adí\n1.0,62.5,Ben,kyéma ya"),
        ("story.txt", "0.2\t0.9\tAna: wó adí\n1.0\t62.5\tBen: kyéma ya"),
        (
            "story.txt",
            "Von\tBis\tWer\tText\tÜbersetzung\n0,2\t0,9\tAna\twó adí\tes\n1\t62,5\tBen\tkyéma ya",
        ),
        ("story.txt", "start  end  name  text\n0.2  0.9  Ana  wó adí\n1.0  62.5   Ben  kyéma ya"),
        (
            "story.txt",
            "|start|end|who|text|\n|-|-|-|-|\n|0.2|0.9|Ana|wó adí|\n|1|62.5|Ben|kyéma ya|",
        ),
        ("story.txt", "0.2\t0.9\tAna\twó adí\n1.0\t62.5\tBen\tkyéma ya\n"),
        (
            "story.txt",
            "\\_sh v3.0  400  Text\n\n\\ref s.1\n\\ELANBegin 0.200\n\\ELANEnd 0.900\n"
            "\\ELANParticipant Ana\n\\tx wó\n\\ge it\n\\tx adí\n\\ge is\n\\ft it\nis\n\n\\ref s.2\n"
            "\\ELANBegin 00:00:01.000\n\\ELANEnd 00:01:02.500\n\\ELANParticipant Ben\n"
            "\\tx kyéma\nya\n",
        ),
        (
            "story.srt",
            "1\n00:00:00,200 --> 00:00:00,900\n{\\an8}Ana: <i>wó</i>\nadí\n\n"
            "2\n00:00:01,000 --> 00:01:02,500\n- Ben: kyéma ya\n\n"
            "3\n00:01:03,000 --> 00:01:04,000\n[draft] kyé\n",
        ),
        (
            "story_transcript.vtt",
            "WEBVTT - a story\n\nNOTE by Cy\n\none\n00:00.200 --> 00:00.900 align:left\n"
            "<v Ana>wó&nbsp;<00:00.500>adí</v>\n\nNOTE unclear\n\n"
            "two\n00:01.000 --> 01:02.500\n<v.loud Ben><c.red>kyéma</c> ya\n",
        ),
        (
            "story.ass",
            "[Script Info]\n[Events]\n"
            "Dialogue: 0,0:00:00.20,0:00:00.90,Default,Ana,0,0,0,,wó\\Nadí\n"
            "Comment: 0,0:00:00.20,0:00:00.90,Default,Ana,0,0,0,,check\n"
            "Dialogue: 0,0:00:01.00,0:01:02.50,Default,Ben,0,0,0,,{\\i1}kyéma ya\n",
        ),
    ],
)
def test_timed_layouts_give_what_is_said_and_by_whom(tmp_path, name, text):
    assert [each[:4] for each in read(tmp_path, name, text)] == TIMED


@pytest.mark.parametrize(
    "text",
    [
        "The monkey\n\nWó adí.\nKyéma ya.",
        "THE MONKEY\nWó adí.\nKyéma ya.",
        "Story\nWó adí.\nKyéma ya.",
        "# The monkey\nWó adí.\n\nPart two\n========\nKyéma ya.",
        "Title: The monkey\nSpeaker: Ana Ngo\nTape: 12\n\nWó adí. Kyéma ya.",
        "The monkey\nRecorded by Cy in 2019\n\nWó adí. Kyéma ya.",
        "Ana: Wó adí.\n\nBen Ngo: Kyéma ya.",
        "SPEAKER 1: Wó\nadí.\nSPEAKER 2: Kyéma ya.",
        "Le singe et la tortue\nWó adí.\nKyéma ya.",
        "Part 1\nWó adí.\nPart 2\nKyéma ya.",
        "Ana - Wó\nBen - adí.\nAna - Kyéma ya.",
        "(Ana) Wó\n(Ben) adí.\n(Ana) Kyéma ya.",
        "ANA:Wó\nBEN:adí.\nANA:Kyéma ya.",
        "ana: Wó\nben: adí.\nana: Kyéma\nben: ya.",
        "Speaker 1  0:01\nWó adí.\n\nSpeaker 2  0:05\nKyéma ya.",
        "[00:00.200 --> 00:00.900]  Wó adí.\n[1.0 - 2.0] Kyéma ya.",
        "story_001 Wó adí.\nstory_002 Kyéma ya.",
        " \\ref 1\n \\tx Wó adí. Kyéma ya.\n \\ft It is.",
        "Ana:\nWó adí.\nBen:\nKyéma ya.",
        "[00:00:01] A: Wó adí.\n[00:00:05] B: Kyéma ya.",
        "0:01\nWó adí.\n0:05\nKyéma ya.",
        "1. Wó adí.\n2. Kyéma ya.",
        "(1) A: Wó adí.\nTranslation: It is.\n(2) B: Kyéma ya.\nTranslation: A monkey.",
        "tx: Wó adí.\nft: It is.\ntx: Kyéma ya.\nft: A monkey.",
        "Ana\tWó adí.\nBen\tKyéma ya.",
        "1\tWó adí.\n2\tKyéma ya.",
        "\tWó adí.\n\tKyéma ya.",
        "text\ttranslation\nWó adí.\tIt is.\nKyéma ya.\tA monkey.",
        "\\id monkey\n\\ref 1\n\\t Wó adí.\n\\f It is.\n\\ref 2\n\\t Kyéma ya.\n\\f A monkey.",
    ],
)
def test_what_nobody_said_is_left_out_of_running_text(tmp_path, text):
    (phrase,) = read(tmp_path, "story.txt", text)
    assert (phrase.end, phrase.text) == (None, "Wó adí. Kyéma ya.")


@pytest.mark.parametrize(
    "text",
    [
        "Ba: ta:ki\nna mo\nki ki",
        "Wó adí.\nNgá ádzi: kyéma ya.\nWó.\nAdí.",
        "wó adí\n\nkyéma ya\n\nngá ádzi",
        "Wó adí.\n\nKyéma ya ngá ádzi.",
        "No, to, fin\nTo, no",
        "Wó - adí\nKyéma - ya\nNgá - ádzi",
        "Wó adí | ya\nkyéma ya",
        "#a //a\n//a #a",
        "story",
    ],
)
def test_speech_that_looks_like_a_layout_is_kept(tmp_path, text):
    assert [each.text for each in read(tmp_path, "story.txt", text)] == [" ".join(text.split())]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("story.txt", "wó a-dí\n3SG be-PRS\n'it is'", "interlinear"),
        ("story.txt", "wó adí\n‘it is’\n\nkyéma ya\n‘a monkey’", "interlinear"),
        ("story.txt", "\\lx wó\n\\ge it", "Toolbox"),
        ("story.txt", "@UTF8\n@Begin\n*ANA:\twó adí .\n%eng:\tit is", "CHAT"),
        ("story.txt", "wó adí\n[draft] kyéma", "drafts"),
        ("story.csv", "wó adí,it is", "headings"),
        ("story.txt", "wó adí = it is\nkyéma ya = a monkey", "interlinear"),
        ("story.txt", "wó adí ‘it is’\nkyéma ya ‘a monkey’", "interlinear"),
        ("story.txt", "Wó adí.\n\nFree translation\nIt is.", "section 'Free translation'"),
        ("story.txt", "Wó adí.\nNotes:\nShe coughs.", "section 'Notes:'"),
        ("story.txt", "start\tend\ttext\tEnglish\n0.2\t0.9\t\tit is", "no tier that is read"),
        ("story.sub", "", "as .srt"),
        ("typed/story.docx", "", "as a .txt"),
        ("story.cha", "", "Import it into ELAN"),
        ("story.DOCX", "", "as a .txt"),
        ("story final.txt", "wó adí", "as story.txt"),
        ("story.fr.srt", "", "as story.srt"),
    ],
)
def test_what_is_not_read_is_named_with_its_remedy(tmp_path, caplog, name, text, cause):
    assert read(tmp_path, name, text) == []
    assert f"{name}: " in caplog.text and cause in caplog.text


def test_columns_with_no_telling_names_are_asked_about(tmp_path):
    text = "0.2\t0.9\twó adí\tit is\n1.0\t2.0\tkyéma ya\ta monkey\n"
    with pytest.raises(BeerlikeError, match=r"(?s)which tiers.*'column 3'.*wó adí"):
        read(tmp_path, "story.txt", text)
    phrases = read(tmp_path, "story.txt", text, "column 3")
    assert [each.text for each in phrases] == ["wó adí", "kyéma ya"]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("story.srt", "wó adí", "cannot be read as subtitles"),
        ("story.txt", "start\tend\ttext\n1\t2\twó\n3\tlater\tadí", "line 3: has no start"),
    ],
)
def test_a_spoilt_file_stops_a_run_but_not_a_survey(tmp_path, name, text, cause):
    with pytest.raises(BeerlikeError, match=cause):
        read(tmp_path, name, text)
    (notice,) = find_transcripts(tmp_path, Reader(), None).notices
    assert (notice.path.name, notice.stops) == (name, True)


@pytest.mark.parametrize("name", ["story.txt", "story.srt"])
def test_lines_that_alternate_with_their_translation_are_two_tiers(tmp_path, name):
    said, meant = [f"wó adí la {each}" for each in "abcdefgh"], "he is with it"
    times = "00:00:0{0},000 --> 00:00:0{0},900\n" * name.endswith("srt")
    text = "".join(f"{times.format(at)}{line}\n{meant}\n\n" for at, line in enumerate(said))
    with pytest.raises(BeerlikeError, match="which tiers"):
        read(tmp_path, name, text)
    assert " ".join(each.text for each in read(tmp_path, name, text, "line 1")) == " ".join(said)
    wrapped = read(tmp_path, name, text.replace(meant, "la wó adí"))
    assert " ".join(each.text for each in wrapped).count("wó") == 16


def test_captions_that_roll_up_say_each_line_once(tmp_path):
    cues = enumerate(["wó adí", "wó adí\nkyéma ya", "kyéma ya\nngá"])
    text = "".join(f"00:00:0{at},000 --> 00:00:0{at + 1},000\n{cue}\n\n" for at, cue in cues)
    assert [each.text for each in read(tmp_path, "story.srt", text)] == [
        "wó adí",
        "kyéma ya",
        "ngá",
    ]


def test_sentences_with_no_spaces_or_gaps_are_not_our_labels(tmp_path):
    assert len(read(tmp_path, "story.txt", "0\t2\t两条旧船。\n2\t5\t船很旧。")) == 2


def test_our_own_table_of_labels_is_no_transcript(tmp_path):
    assert read(tmp_path, "story.csv", "tier,start,end,label,audio\nipa,0,1,a,story.wav") == []


def test_a_full_stop_that_ends_a_line_is_not_the_letter(tmp_path):
    (phrase,) = read(tmp_path, "story.txt", "ya.a tlein.\nna. at.")
    words = Spelling.of([phrase.text], {".": ("ʔ",)}).words(phrase.text)
    assert ["".join(word.pronunciations[0]) for word in words] == ["yaʔa", "tlein", "naʔ", "at"]
