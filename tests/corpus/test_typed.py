"""Transcripts and dictionaries as people keep them, through each command that reads them."""

import json

import pytest

import beerlike
from beerlike.cli.main import main
from beerlike.formats.ctm import read_ctm
from beerlike.formats.kaldi import read_transcripts
from beerlike.formats.lexicon import read_lexicon
from beerlike.formats.symbols import read_utterances
from beerlike.words.input import read_input
from tests.elan import elan
from tests.sounds import RATE, save, utterance

MODEL = beerlike.__path__[0] + "/shipped/mfcc-shmm"


def spoken(rows):
    return [row for row in rows if row.label != "sil"]


@pytest.fixture
def story(tmp_path):
    """Three phrases of two speakers, a translation, and a recording with no transcript."""
    folder = tmp_path / "story"
    save(folder / "tape.wav", [*utterance(), *utterance(), *utterance()], RATE)
    save(folder / "later.wav", utterance(seed=3))
    tiers = {
        "Ana": [(0.2, 1.8, "La, [rit] GÂTEAU."), (4.2, 5.8, "la")],
        "Ben": [(5, 6, "« ga\u0302\u00adteau »")],
        "English": [(0.2, 1.8, "the cake")],
    }
    elan(folder / "tape.eaf", tiers)
    (folder / "french.dict").write_text("la\t0.9\tl a\ngâteau\t1\tg a t o\n", "utf-8")
    return folder


def test_phrases_are_aligned_in_their_recordings_time(story, cli):
    out = story.parent / "out"
    code, said = cli("align", MODEL, story, "-o", out)
    assert code == 1 and "'English' (1 annotations): the cake" in said
    assert cli("align", MODEL, story, "-o", out, "--tier", "Ana", "--tier", "Ben")[0] == 0
    words, phones = read_ctm(out / "words.ctm"), read_ctm(out / "phones.ctm")
    assert list(words) == ["tape", "tape_0003"]
    first, second, third = spoken(words["tape"])
    assert [first.label, second.label, third.label] == ["La", "GÂTEAU", "la"]
    assert first.start >= 0.2 and second.end <= 1.8 and 4.2 <= third.start < third.end <= 5.8
    assert (words["tape"][0].start, words["tape"][-1].end) == (0, 6)
    assert [row.label for row in spoken(phones["tape_0003"])] == ["ɡ", "a", "t", "o"]
    assert "later\tno transcript" in (out / "left_out.tsv").read_text()


def test_check_prepare_and_train_take_the_same_input(story, cli):
    code, said = cli("check", story, "--jobs", "1")
    assert code == 0 and "--tier" in said and "usable: 2 of 2" in said
    assert "transcribed: 1 of 2; phrases: 2" in cli("check", story, "--tier", "Ana")[1]

    data, table = story.parent / "data", story.parent / "letters.txt"
    table.write_text("eau o")
    assert cli("prepare", "kaldi", story, "-o", data, "--tier", "1", "--tier", "Ana")[0] == 0
    assert (data / "segments").read_text().split("\n")[1] == "tape_0001 tape 0.2 1.8"
    assert read_transcripts(data / "text")["tape_0002"] == ["la"]
    assert cli("prepare", "kaldi", story, "-o", data, "--tier", "Ana", "--alphabet", table)[0] == 0
    assert read_lexicon(data / "lexicon.txt")["GÂTEAU."] == [("g", "â", "t", "o")]

    quick = {"flat_start": {"epochs": 1}}
    model = beerlike.train([story], story.parent / "model", tiers=["Ana"], epochs=0, config=quick)
    assert set(model.names) == {*"lagto", "spn", "sil"}


@pytest.mark.parametrize(
    ("text", "is_words"), [("le petit bateau", True), ("{ t_h } AH0_B tcl t͡sʰ ? sil", False)]
)
def test_words_with_no_lexicon_are_warned_of(tmp_path, caplog, text, is_words):
    save(tmp_path / "data/a.wav")
    (tmp_path / "data/a.lab").write_text(text, "utf-8")
    quick = {"flat_start": {"epochs": 0}}
    model = beerlike.train([tmp_path / "data"], tmp_path / "model", epochs=0, config=quick)
    assert set(model.names) == {*text.split(), "sil"}
    assert ("looks like words" in caplog.text and "--letters" in caplog.text) == is_words


@pytest.mark.parametrize(
    ("text", "symbols", "warning"),
    [
        ("Kimona.\n\n«Nape», ku (rit) na!", ["kimona", "", "nape ku na"], "punctuation"),
        ("a_1 kimo\na_2 na\u200bpe\nb_1", ["kimo", "nape", ""], "ids that start its lines"),
        ("D6bUk\nIzD&t(\n#yu)\nh9", None, ""),
        ("?a!xo\nba?a\nba?", None, ""),
    ],
)
def test_text_for_finding_words(tmp_path, caplog, text, symbols, warning):
    (tmp_path / "text").write_text(text, "utf-8")
    assert read_utterances(tmp_path / "text") == (symbols or text.split("\n"))
    assert warning in caplog.text and bool(caplog.text) == bool(warning)


def test_words_takes_a_tier_of_phrases_or_of_units(story, cli):
    def symbols(path, tier):
        stretches = read_input(path, tokens=False, tier=tier).stretches
        return ["".join(unit.label for unit in each.units) for each in stretches]

    elan(story / "tape.eaf", {"tx": [(0, 1, "Ba, ki."), (2, 3, "Mo na!")], "u": [(0, 1, "u1")]})
    assert symbols(story / "tape.eaf", "tx") == symbols(story, "2") == ["baki", "mona"]
    assert symbols(story / "tape.eaf", "u") == ["u1"]
    code, said = cli("words", story / "tape.eaf", "-o", story / "out", "--tier", "gloss")
    assert code == 1 and "1 'default', 2 'tx'" in said


def test_scoring_text(tmp_path, capsys, monkeypatch):
    def score(*arguments):
        code = main(["score", *arguments, "--text", "--json"])
        printed = capsys.readouterr()
        return json.loads(printed.out) if code == 0 else printed.err

    monkeypatch.chdir(tmp_path)
    (tmp_path / "out").mkdir()
    (tmp_path / "out/text").write_text("a bá wa\nextra word\nb", "utf-8")
    (tmp_path / "reference").write_text("a Bá, wá.\nb ee\nc oko", "utf-16")
    (tmp_path / "only").write_text("a\n")
    assert score("reference", "out") == {"cer": 60, "wer": 75, "missing": ["c"]}
    assert score("reference", "out/text", "--utterances", "only")["cer"] == 20
    assert "does not go with --text" in score("reference", "out", "--words")
    assert "nor a folder with one" in score("reference", ".")


@pytest.fixture
def typed(shared, monkeypatch):
    """Small files that other programs and other people made, each with a known right result."""
    monkeypatch.chdir(shared / "awkward/typed")


@pytest.mark.parametrize(
    "name",
    "punctuation capitals zero-width ascii-g mfa-corpus mfa-dictionary lexicon-other-name".split(),  # noqa: SIM905
)
def test_typed_transcripts_align(typed, name):
    aligned = beerlike.align(MODEL, name, language="french")
    count = len(read_transcripts(f"{name}/text")) if name != "mfa-corpus" else 1
    assert [len(spoken(rows)) for rows in aligned.phones.values()] == [20] * count


@pytest.mark.parametrize(
    ("name", "statuses"),
    [
        ("amr-pauses", ["12.00\tok"] * 2),
        ("shorten-ulaw", ["in the coding shorten; convert it with sph2pipe"]),
        ("camera-formats", ["ok"] * 3),
        ("ds2", ["a dictation file", "a dictation file", "ok"]),
        ("second-sound-track", ["number 2 is used"] * 2),
        ("timecode-channel", ["channel 0 holds a steady sound"]),
        ("saymore-session", ["story_StandardAudio.wav\t"]),
    ],
)
def test_typed_folders_are_checked(typed, capsys, name, statuses):
    main(["check", name])
    rows = capsys.readouterr().out.splitlines()[1:]
    assert all(status in row for status, row in zip(statuses, rows, strict=True))


def test_typed_labels_are_scored(typed):
    def nmi(folder, reference, **options):
        return beerlike.score(f"{folder}/{reference}", f"{folder}/hypothesis.ctm", **options)["nmi"]

    assert nmi("praat-trigraphs", "clean.TextGrid") == nmi("elan-tab-export", "clean.txt") == 100
    assert nmi("sp-silence", "clean.TextGrid", phone_map="sp-silence/sp.map") == 100
    with pytest.raises(beerlike.BeerlikeError, match="the tier has no labels"):
        nmi("empty-tier", "clean.TextGrid")
