import json
import random
import shutil
from collections import Counter
from pathlib import Path

import pytest

from beerlike.corpus.phone_set import PHONES
from beerlike.corpus.synthetic import synthesise
from beerlike.formats.ctm import read_ctm, write_ctm
from beerlike.formats.lexicon_table import read_classes, read_lexicon_table
from beerlike.formats.segments import Segment
from beerlike.recognisers.loading import load_model
from beerlike.scoring.score import score
from beerlike.scoring.score_words import score_words
from beerlike.units.discovery import discover
from beerlike.words.job import find_words
from beerlike.words.joint import Acoustics

WORDS = ("bɔ̃da", "kuti", "mo", "pelika", "su", "tokem", "dali", "neru")
QUICK = {"sweeps": 20, "chains": 1, "posteriors": 1, "round_sweeps": 4}
JOINT = QUICK | {"noisy_channel": True, "acoustic_update": True}
STORED = Path(__file__).parents[1] / "stored" / "lexicon"


@pytest.fixture(scope="module")
def sentences():
    generator = random.Random(0)
    return [generator.choices(WORDS, k=generator.randint(1, 5)) for _ in range(200)]


@pytest.fixture
def text(sentences, tmp_path):
    (tmp_path / "text.txt").write_text("\n".join(map("".join, sentences)), "utf-8")
    return tmp_path / "text.txt"


@pytest.fixture(scope="module")
def units(speech, tmp_path_factory):
    folder = tmp_path_factory.mktemp("units")
    discover(speech, folder, model="hmm", epochs=4)
    return folder


def test_text_comes_back_line_for_line_with_its_words(sentences, tmp_path, cli):
    lines = [*sentences[:5], [], *sentences[5:]]
    (tmp_path / "in.txt").write_bytes("\r\n".join(map("".join, lines)).encode("utf-8-sig"))
    (tmp_path / "reference.txt").write_text("\n".join(map(" ".join, lines)), "utf-8")
    assert cli("words", tmp_path / "in.txt", "-o", tmp_path / "out", "--grammar", "unigram")[0] == 0

    found = (tmp_path / "out" / "words.txt").read_text("utf-8").splitlines()
    assert [line.replace(" ", "") for line in found] == list(map("".join, lines))
    scores = score_words(tmp_path / "reference.txt", tmp_path / "out", baseline=True)
    assert scores["token_f"] > 90 > 25 > scores["random_cuts"]["token_f"]
    assert scores["every_symbol"]["boundary_recall"] == 100
    entries = {entry.word: entry for entry in read_lexicon_table(tmp_path / "out" / "lexicon.tsv")}
    assert entries["bɔ̃da"].units == ("b", "ɔ̃", "d", "a")
    assert entries["mo"].count == " ".join(found).split().count("mo")


def test_tokens_are_symbols(tmp_path):
    (tmp_path / "in.txt").write_text("sh a sil\nng o\nng o sh a sil\nsh a sil ng o\n" * 10)
    entries = find_words(
        tmp_path / "in.txt", tmp_path, tokens=True, grammar="unigram", config=QUICK
    )
    assert {unit for entry in entries for unit in entry.units} == {"sh", "a", "sil", "ng", "o"}
    assert (tmp_path / "words.txt").read_text().startswith("shasil\nngo\n")


@pytest.mark.parametrize("content", ["a", "hm\n\nsh\n", "aaaa\n"])
@pytest.mark.parametrize("noisy", [False, True])
def test_a_tiny_input_keeps_its_symbols(tmp_path, content, noisy):
    (tmp_path / "in.txt").write_text(content)
    find_words(tmp_path / "in.txt", tmp_path / "out", noisy_channel=noisy, config=QUICK)
    found = (tmp_path / "out" / "words.txt").read_text().replace(" ", "")
    assert found.splitlines() == content.splitlines()


def test_a_saved_lexicon_cuts_as_its_run_did_and_takes_new_symbols(text, tmp_path):
    find_words(text, tmp_path / "first", config=QUICK)
    text.write_text(text.read_text("utf-8") + "\nkutiʒamo", "utf-8")
    find_words(text, tmp_path / "second", lexicon=tmp_path / "first")
    first, second = (
        (tmp_path / name / "words.txt").read_text("utf-8") for name in ("first", "second")
    )
    assert second.startswith(first)
    assert second.splitlines()[-1].replace(" ", "") == "kutiʒamo"


def test_a_lexicon_of_format_version_1_still_cuts_and_mends(tmp_path):
    (tmp_path / "in.txt").write_text("kutimopelika\ntokamdali\n")
    entries = find_words(tmp_path / "in.txt", tmp_path / "out", lexicon=STORED)
    assert (tmp_path / "out" / "words.txt").read_text() == "kuti mo pelika\ntokam dali\n"
    assert {entry.word for entry in entries} == {"kuti", "mo", "pelika", "tokem", "dali"}


def test_words_of_a_ctm_tile_it_and_stop_at_pauses(speech, tmp_path):
    find_words(speech / "phones.ctm", tmp_path, grammar="unigram", config=QUICK)
    phones, words = read_ctm(speech / "phones.ctm"), read_ctm(tmp_path / "words.ctm")
    for name, segments in phones.items():
        pauses = [
            [each for each in side if each.label == "sil"] for side in (segments, words[name])
        ]
        assert pauses[0] == pauses[1]
        assert [word.start for word in words[name]][1:] == [word.end for word in words[name]][:-1]
    scores = score_words(speech / "words.ctm", tmp_path / "words.ctm", baseline=True)
    assert scores["token_f"] > 2 * scores["random_cuts"]["token_f"]


def test_silence_alone_has_no_words(tmp_path):
    write_ctm(tmp_path / "units.ctm", {"one": [Segment(0, 1, "sil")]})
    assert find_words(tmp_path / "units.ctm", tmp_path) == []
    assert read_ctm(tmp_path / "words.ctm") == {"one": [Segment(0, 1, "sil")]}


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("update", [False, True])
def test_the_two_switches_are_independent(speech, units, tmp_path, noisy, update):
    find_words(units, tmp_path, noisy_channel=noisy, acoustic_update=update, config=QUICK)
    assert (json.loads((tmp_path / "lexicon.json").read_text())["edit_rate"] is not None) == noisy
    assert (load_model(tmp_path).fingerprint() != load_model(units).fingerprint()) == update
    before, after = (score(speech / "phones.ctm", folder)["nmi"] for folder in (units, tmp_path))
    assert after > before - 2
    edges = {
        name: {unit.start for unit in each}
        for name, each in read_ctm(tmp_path / "units.ctm").items()
    }
    for name, words in read_ctm(tmp_path / "words.ctm").items():
        assert {word.start for word in words} <= edges[name]


def test_in_its_own_folder_a_result_keeps_its_units_and_survives_a_stop(
    units, tmp_path, monkeypatch
):
    find_words(units, tmp_path / "unbroken", config=JOINT)
    folder = shutil.copytree(units, tmp_path / "own")
    update, updates = Acoustics.update, []

    def failing(*arguments):
        updates.append(None)
        if len(updates) == 2:
            raise KeyboardInterrupt
        return update(*arguments)

    monkeypatch.setattr(Acoustics, "update", failing)
    with pytest.raises(KeyboardInterrupt):
        find_words(folder, folder, config=JOINT)
    for _ in range(2):
        find_words(folder, folder, config=JOINT)
    assert len(updates) == 4
    for ours, theirs in [
        ("words.ctm", tmp_path / "unbroken" / "words.ctm"),
        ("joint/units.ctm", tmp_path / "unbroken" / "units.ctm"),
        ("units.ctm", units / "units.ctm"),
        ("model.safetensors", units / "model.safetensors"),
    ]:
        assert (folder / ours).read_bytes() == theirs.read_bytes()


def check_words_lie_on(folder, tier):
    """Returns the entries, once every token has been found among the variants of its own."""
    entries = {entry.word: entry for entry in read_lexicon_table(folder / "lexicon.tsv")}
    sounds, said = read_ctm(folder / tier), {word: Counter() for word in entries}
    for name, words in read_ctm(folder / "words.ctm").items():
        assert {word.start for word in words} <= {sound.start for sound in sounds[name]}
        for start, end, word, _ in words:
            if word != "sil":
                under = (row.label for row in sounds[name] if start <= row.start < end - 1e-4)
                said[word][tuple(under)] += 1
    classes = read_classes(folder / "words.classes")
    for entry, tokens in zip(entries.values(), classes, strict=True):
        assert entry.count == len(tokens) == said[entry.word].total()
        assert all(said[entry.word][units] == round(p * entry.count) for units, p in entry.variants)
    sure = [entry.confidence for entry in entries.values()]
    assert sure == sorted(sure, reverse=True) and 1 >= sure[0] > sure[-1] >= 0
    return list(entries.values())


def test_by_default_words_are_named_by_the_units_beneath_them(units, tmp_path):
    find_words(units, tmp_path, config=QUICK)
    assert (tmp_path / "units.ctm").read_text() == (units / "units.ctm").read_text()
    for entry in check_words_lie_on(tmp_path, "units.ctm"):
        assert [variant.units for variant in entry.variants] == [entry.units]


def test_a_draft_gives_words_in_ipa_with_or_without_its_speech(tmp_path, caplog):
    speech, out = synthesise(20).write(tmp_path / "speech"), tmp_path / "out"
    discover(speech, out, model="hmm", encoder="shipped", epochs=1)
    find_words(out, out, config=QUICK)
    assert "symbols alone" not in caplog.text
    for entry in check_words_lie_on(out, "ipa.ctm"):
        assert entry.spelling == "".join(entry.units) and set(entry.units) <= set(PHONES)
    assert ", confidence 0." in (out / "report.html").read_text("utf-8")

    find_words(out, tmp_path / "again", lexicon=out)
    for name in ("words.ctm", "units.ctm", "ipa.ctm"):
        assert (tmp_path / "again" / name).read_bytes() == (out / name).read_bytes()
    shutil.rmtree(speech)
    find_words(out, out, config=QUICK, force=True)
    assert "symbols alone" in caplog.text
    check_words_lie_on(out, "ipa.ctm")


def test_another_run_s_words_are_kept_without_force(text, tmp_path, cli):
    find_words(text, tmp_path / "out", grammar="unigram", config=QUICK)
    before = (tmp_path / "out" / "words.json").read_bytes()
    code, message = cli("words", text, "-o", tmp_path / "out", "--grammar", "morph")
    assert code == 1 and "--force" in message
    assert (tmp_path / "out" / "words.json").read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("words text.txt -o out --grammar colocation", "did you mean 'collocation'"),
        ("words text.txt -o out --grammar text.txt", "text.txt, line 1"),
        ("words text.txt -o out --vowels words.txt", "names no symbol"),
        ("words text.txt -o out --acoustic-update", "not a result folder"),
        ("words text.txt -o out --lexicon .", "holds no lexicon.json"),
        ("words empty.txt -o out", "holds no text"),
        ("words absent.txt -o out", "cannot be read"),
        ("words . -o out", "holds no units.ctm"),
        ("words words.txt -o . --force", "would be overwritten"),
        ("score text.txt words.txt --words", "other symbols than line 1"),
        ("score text.txt empty.txt --words", "has 0 lines"),
        ("score text.txt some.ctm --words", "two of the same kind"),
    ],
)
def test_bad_input_gets_one_message(text, cli, monkeypatch, arguments, cause):
    monkeypatch.chdir(text.parent)
    for name, content in {"empty.txt": "\n", "words.txt": "x y", "some.ctm": "a 1 0 1 b"}.items():
        Path(name).write_text(content)
    code, message = cli(*arguments.split())
    assert code == 1 and cause in message
    assert not Path("out").exists()
