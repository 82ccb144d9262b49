"""Voices, names and added recordings, on a made-up interview."""

import re
import shutil
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly

import beerlike
from beerlike.corpus.load import load_corpus
from beerlike.corpus.synthetic import synthesise
from beerlike.features.extract import extract_features
from beerlike.features.settings import FeatureSettings
from beerlike.formats.ctm import read_ctm
from beerlike.formats.elan import read_elan
from beerlike.formats.labels import read_labels
from beerlike.formats.segments import Segment, label_at
from beerlike.formats.table import read_table, write_table
from beerlike.formats.textgrid import read_textgrid
from beerlike.report import write_report
from beerlike.results.folder import ResultFolder
from beerlike.voices.voices import Voices
from tests.elan import elan
from tests.made_results import contents
from tests.tiny_encoders import tiny_recogniser

CONFIG = {
    "model": "hmm",
    "inventory": {"truncation": 12},
    "loop": {"silence": {"gaussians": 2}},
    "adaptation": {"epochs": [2], "fmllr": {"block": 13}},
    "training": {"epochs": 2},
}
WORDS = {"sweeps": 2, "noisy_channel": False, "acoustic_update": False, "grammar": "unigram"}
# Each person has a language, and a size of throat that resampling gives them.
PEOPLE = {"elder": (0, 10), "guest": (1, 7), "child": (2, 14)}


def said(person, seconds, seed):
    language, size = PEOPLE[person]
    speech = synthesise(seconds * 10 / size, language=language, speakers=1, seed=seed)
    return [resample_poly(samples, size, 10) for samples, _ in speech.audio.values()]


def record(path, seed, **seconds):
    """Write the people's sentences in a random order, and return who speaks when."""
    parts = [(who, each) for who, time in seconds.items() for each in said(who, time, seed)]
    parts = [parts[at] for at in np.random.default_rng(seed).permutation(len(parts))]
    path.parent.mkdir(exist_ok=True)
    soundfile.write(path, np.concatenate([samples for _, samples in parts]), 16000)
    edges = pairwise(np.cumsum([0, *(len(samples) for _, samples in parts)]) / 16000)
    return [Segment(*edge, who) for edge, (who, _) in zip(edges, parts, strict=True)]


def heard_as(truth, rows, person):
    """The share of each label among this person's moments, away from the pauses at their edges."""
    own = (each for each in truth if each.label == person)
    times = np.concatenate([np.arange(each.start + 0.5, each.end - 0.5, 0.05) for each in own])
    counts = Counter(label_at(rows, time) for time in times)
    return Counter({label: count / len(times) for label, count in counts.items()})


def labels_of(tier):
    return Counter(row.label for rows in tier.values() for row in rows)


def give_names(out, **names):
    write_table(out / "names.tsv", ("unit", "name"), names.items())
    beerlike.name(out, out / "names.tsv")


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    root = tmp_path_factory.mktemp("interview")
    truth = {
        "monday": record(root / "week1" / "monday.wav", 0, elder=40, guest=25),
        "friday": record(root / "week2" / "friday.wav", 1, elder=10, guest=10, child=25),
    }
    beerlike.discover(root / "week1", root / "out", config=CONFIG)
    return root, truth


@pytest.fixture
def out(project, tmp_path):
    return shutil.copytree(project[0] / "out", tmp_path / "out")


@pytest.fixture
def common(out):
    """The units of speech, commonest first."""
    return [row["unit"] for row in read_table(out / "units.tsv") if row["unit"] != "sil"]


def test_voices_are_found_adapted_to_and_found_again(project, out):
    root, truth = project
    result = beerlike.Result.load(out)
    turns = read_ctm(out / "speakers.ctm")["monday"]
    assert heard_as(truth["monday"], turns, "elder")["v1"] > 0.95
    assert heard_as(truth["monday"], turns, "guest")["v2"] > 0.95
    assert result.model.speakers.transforms.by_speaker.keys() == {"v1", "v2"}
    beerlike.decode(out, root / "week1", out / "again")
    for name in ("units.ctm", "speakers.ctm"):
        assert (out / "again" / name).read_text() == (out / name).read_text()


def test_each_voice_has_its_own_pieces_and_its_own_mean(project):
    _, corpus = Voices().meet(load_corpus(project[0] / "week1"))
    for whose in ("utterance", "speaker"):
        features = extract_features(corpus, FeatureSettings(normalise=whose))
        for _, voice, first, frames in features.pieces:
            ends = (first + 5) / 100, (first + frames - 5) / 100
            assert {label_at(corpus.turns["monday"], time) for time in ends} == {voice}
        assert features.pieces == sorted(features.pieces, key=lambda piece: piece.first_frame)
        own = [features[at] for at, piece in enumerate(features.pieces) if piece.speaker == "v2"]
        np.testing.assert_allclose(np.concatenate(own).mean(axis=0), 0, atol=1e-3)


@pytest.mark.parametrize("people", [["elder"], ["elder", "child"]])
def test_short_files_get_as_many_voices_as_they_have(people):
    audio = {f"{who}{at}": (x, 16000) for who in people for at, x in enumerate(said(who, 30, 2))}
    voices, corpus = Voices().meet(load_corpus(audio))
    pairs = {(name[:5], turn.label) for name, turns in corpus.turns.items() for turn in turns}
    assert len(pairs) == len(voices.ids) == len(people)


def test_sound_with_no_speech_has_no_voices():
    noise = np.random.default_rng(0).normal(size=32000)
    voices, corpus = Voices().meet(load_corpus((noise, 16000)))
    assert not voices.ids
    assert not corpus.turns


def test_equal_names_merge_and_the_rest_keep_their_guess(out, common, tmp_path):
    first, second, third, fourth, *_ = common
    table = (out / "units.tsv").read_text().replace("\t\n", "\tx y\n")
    (out / "units.tsv").write_text(table)
    before = contents(out)
    give_names(out, **{first: "a", second: "a", third: "spn", fourth: "", "v1": "Ma Ngala"})
    units, named = (read_ctm(out / name)["monday"] for name in ("units.ctm", "names.ctm"))
    expected = {first: "a", second: "a", third: "spn"}
    for start, end, unit, _ in units:
        assert label_at(named, (start + end) / 2) == expected.get(unit, "x")
    assert all(one.label != other.label for one, other in pairwise(named))
    changed = {name for name, content in before.items() if contents(out)[name] != content}
    assert changed <= {"run.json", "report.html"}

    beerlike.export(out, "textgrid", tmp_path / "grids")
    assert labels_of(read_labels(tmp_path / "grids", "names")).keys() == {"a", "spn", "x"}
    assert labels_of(read_labels(tmp_path / "grids", "ipa")).keys() == {"spn", "x y"}
    assert labels_of(read_labels(tmp_path / "grids", "speakers")).keys() == {"Ma Ngala", "v2"}


def test_a_second_table_replaces_the_first(out, common, caplog):
    give_names(out, **{common[0]: "a"})
    give_names(out, **{common[1].upper(): "e"})
    assert {"a", "e"} & labels_of(read_ctm(out / "names.ctm")).keys() == {"e"}
    assert f"{common[0]} (a)" in caplog.text


@pytest.mark.parametrize(
    ("row", "message"), [("u99,a", "no unit or voice"), ("sil,a", "blank"), ("v1,sil", "a pause")]
)
def test_a_wrong_row_changes_nothing(out, cli, tmp_path, row, message):
    before = contents(out)
    (tmp_path / "names.csv").write_text(f"unit,name\n{row}\n")
    code, messages = cli("name", out, tmp_path / "names.csv")
    assert code == 1
    assert message in messages
    assert contents(out) == before


@pytest.mark.parametrize("columns", [("model",), ("count", "mean_duration")])
def test_a_table_that_we_wrote_fits_only_its_own_model(project, out, tmp_path, columns):
    key = re.search(r'data-model="(\w+)"', (out / "report.html").read_text())[1]
    rows = [row | {"model": key} for row in read_table(out / "units.tsv") if row["unit"] != "sil"]
    rows = [(row["unit"], "b", *map(row.get, columns)) for row in rows]
    write_table(table := tmp_path / "names.tsv", ("unit", "name", *columns), rows)
    beerlike.add(out, project[0] / "week2")
    beerlike.name(out, table)
    beerlike.discover(project[0] / "week1", out, config=CONFIG, seed=1, force=True)
    with pytest.raises(beerlike.BeerlikeError, match="made for another model"):
        beerlike.name(out, table)
    assert '"b"' in (out / "backups/names.json.1.bak").read_text()


def test_the_next_add_finishes_one_that_was_killed(project, out, monkeypatch):
    beerlike.find_words(out, out, config=WORDS)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("beerlike.amending.words.renew_words", lambda *_: 1 / 0)
        beerlike.add(out, project[0] / "week2")
    beerlike.add(out, project[0] / "week2")
    assert read_ctm(out / "words.ctm").keys() == {"monday", "friday"}


def test_a_changed_recording_is_left_out_until_it_is_added_again(project, out, tmp_path, caplog):
    more = shutil.copytree(project[0] / "week2", tmp_path / "more")
    beerlike.add(out, more)
    soundfile.write(more / "friday.wav", soundfile.read(more / "friday.wav")[0][-80000:], 16000)
    beerlike.export(out, "csv", tmp_path / "csv")
    assert [path.stem for path in (tmp_path / "csv").iterdir()] == ["monday"]
    assert "friday" not in write_report(out).read_text()
    assert caplog.text.count("have changed since they were labelled") == 2
    assert beerlike.add(out, more).units["friday"][-1].end == 5


def test_consecutive_integers_are_the_same_for_all_results_of_a_model(out, tmp_path):
    beerlike.decode(out, (said("elder", 2, 3)[0][:8000], 16000), tmp_path / "short")
    assert len(read_table(tmp_path / "short/units.tsv")) < len(read_table(out / "units.tsv"))
    for folder in (out, tmp_path / "short"):
        beerlike.export(folder, "jsonl", folder / "set", consecutive=True)
    integers = read_table(out / "set/integers.tsv")
    assert integers == read_table(tmp_path / "short/set/integers.tsv")
    assert [int(row["integer"]) for row in integers] == list(range(len(integers)))


def test_names_reach_the_inventory_and_spare_what_needs_unplugged_sound(tmp_path):
    root = shutil.copytree(Path(__file__).parents[1] / "released/d702ab5", tmp_path / "field")
    out, hints = root / "named", ResultFolder(root / "named").hints()
    write_report(out)
    elan(root / "speech/talk.eaf", {"words": [(1, 2, "mine")]})
    beerlike.export(out, "eaf", root / "out")
    tiers = dict(read_elan(root / "out/talk.eaf"))
    assert [row.label for row in tiers["words"]] == ["mine"] and "confidence" not in tiers
    spellings = {row["spelling"] for row in read_table(out / "lexicon.tsv")}
    assert {row.label for row in tiers["words-2"]} - {"sil", "spn"} <= spellings

    (root / "speech").rename(root / "unplugged")
    before, (first, second, third, *_) = contents(out), (unit for unit in hints if unit != "sil")
    give_names(out, **{first: "g", second: "ɡ", third: "spn"})
    assert all(contents(out)[name] == before[name] for name in ("report.html", "words.ctm"))
    sounds = {row["ipa"]: row for row in read_table(out / "inventory.tsv")}
    assert {first, second} <= set(sounds["g"]["units"].split()) and not {"ɡ", "spn"} & set(sounds)
    assert int(sounds["g"]["count"]) == labels_of(read_ctm(out / "names.ctm"))["g"]


def test_words_and_search_leave_out_an_unwanted_voice(project, out, common):
    root, truth = project
    beerlike.find_words(out, out, config=WORDS)
    asked = next(turn for turn in truth["monday"] if turn.label == "guest")
    query = {"query": root / "week1" / "monday.wav", "start": asked.start + 0.5}

    def speakers_of_hits():
        hits = beerlike.search(out, **query, end=asked.start + 1)
        return {label_at(truth["monday"], (hit.start + hit.end) / 2) for hit in hits}

    assert "guest" in speakers_of_hits()
    give_names(out, **{common[0]: "a", common[1]: "a", "v2": "spn"})
    assert speakers_of_hits() == {"elder"}
    for file in ("names.ctm", "words.ctm"):
        rows = read_ctm(out / file)["monday"]
        guest = heard_as(truth["monday"], rows, "guest")
        assert guest["spn"] + guest["sil"] > 0.95 > guest["sil"]
        assert heard_as(truth["monday"], rows, "elder")["spn"] < 0.03
    spelt = {unit for row in read_table(out / "lexicon.tsv") for unit in row["units"].split()}
    assert "a" in spelt
    assert not spelt & {"spn", *common[:2]}

    beerlike.find_words(out, out / "apart", config=WORDS | {"acoustic_update": True})
    for name in ("units.ctm", "names.ctm", "names.json"):
        assert (out / "apart" / name).read_text() == (out / name).read_text()


def test_decode_follows_the_names_and_keeps_what_was_typed(project, out, common, tmp_path):
    root, truth = project
    rows = [[*row.values(), "heard"] for row in read_table(out / "units.tsv")]
    write_table(out / "units.tsv", ("unit", "count", "mean_duration", "ipa", "note"), rows)
    give_names(out, **{common[0]: "a", "v2": "spn"})
    beerlike.decode(out, root / "week2", tmp_path / "new")
    named = read_ctm(tmp_path / "new" / "names.ctm")["friday"]
    assert heard_as(truth["friday"], named, "guest").keys() <= {"spn", "sil"}
    assert "spn" not in heard_as(truth["friday"], named, "elder")
    assert "a" in {row.label for row in named}
    assert "heard" in {row["note"] for row in read_table(tmp_path / "new" / "units.tsv")}


def test_added_recordings_join_all_that_was_there(project, out, common, cli):
    root, truth = project
    give_names(out, **{common[0]: "a", "v2": "spn"})
    beerlike.find_words(out, out, config=WORDS)
    with (out / "units.ctm").open("a") as file:
        file.write(";; checked by ear")
    before = contents(out)
    assert cli("add", out, root / "week2")[0] == 0
    for name in ("units.ctm", "confidence.ctm", "names.ctm", "speakers.ctm", "recordings.tsv"):
        assert (out / name).read_bytes().startswith(before[name])
    tiers = ResultFolder(out).tiers()
    assert all(tier.keys() == {"monday", "friday"} for tier in tiers.values())
    for person, voice in {"elder": "v1", "guest": "v2", "child": "v3"}.items():
        assert heard_as(truth["friday"], tiers["speakers"]["friday"], person)[voice] > 0.9
    assert heard_as(truth["friday"], tiers["names"]["friday"], "guest").keys() <= {"spn", "sil"}
    counts = {row["unit"]: int(row["count"]) for row in read_table(out / "units.tsv")}
    assert counts == labels_of(tiers["units"])
    assert beerlike.load_model(out).voices.ids == ("v1", "v2", "v3")
    assert (out / "report.html").read_bytes() != before["report.html"]
    start = next(turn.start for turn in truth["friday"] if turn.label == "child") + 0.6
    hit, *_ = beerlike.search(out, root / "week2" / "friday.wav", start=start, end=start + 0.6)
    assert (hit.utterance, hit.start) == ("friday", pytest.approx(start, abs=0.2))

    grown = contents(out)
    assert "already has all" in cli("add", out, root / "week2")[1]
    assert "friday" in beerlike.discover(root / "week1", out, config=CONFIG).units
    assert contents(out) == grown
    beerlike.discover(root / "week1", out, config=CONFIG, epochs=1, force=True)
    assert {path.name for path in out.glob("names.*")} == {"names.tsv"}


def test_another_recording_under_a_taken_id_is_refused(out, cli, tmp_path):
    record(tmp_path / "more" / "monday.wav", 3, elder=3)
    before = contents(out)
    code, messages = cli("add", out, tmp_path / "more")
    assert code == 1
    assert "Rename" in messages
    assert contents(out) == before


def test_a_file_that_was_lost_hinders_nothing_and_is_added_once_mended(tmp_path):
    folder, out = tmp_path / "speech", tmp_path / "out"
    for number in range(5):
        record(folder / f"{number}.wav", number, elder=1)
    (folder / "bad.wav").write_bytes(b"")
    beerlike.discover(folder, out, config=CONFIG)
    record(folder / "new.wav", 5, elder=1)
    assert list(beerlike.add(out, folder).units) == [*"01234", "new"]
    record(folder / "bad.wav", 6, elder=1)
    assert [row.id for row in beerlike.add(out, folder).recordings] == [*"01234", "new", "bad"]


def test_named_speakers_and_their_commands_survive_an_addition(tmp_path):
    speech, out = synthesise(8, speakers=2).write(tmp_path / "speech"), tmp_path / "out"
    lines = (line.split() for line in (speech / "wav.scp").read_text().splitlines())
    (speech / "wav.scp").write_text("".join(f"{name} cat {path} |\n" for name, path in lines))
    beerlike.discover(speech, out, config=CONFIG, allow_commands=True)
    assert not (out / "speakers.ctm").exists()
    give_names(out, speaker2="spn")
    beerlike.add(out, {"new": (np.concatenate(said("child", 5, 0)), 16000)})
    assert labels_of(read_ctm(out / "speakers.ctm")).keys() == {"speaker1", "speaker2", "v1"}
    for name, rows in read_ctm(out / "names.ctm").items():
        assert ({row.label for row in rows} <= {"spn", "sil"}) == name.startswith("speaker2")
    assert (out / "sources.json").read_text().count('"command"') == len(
        load_corpus(speech, allow_commands=True).utterances
    )


def test_voices_of_a_transcribed_result_are_named_and_stay_so(project, tmp_path):
    source, out = shutil.copytree(project[0] / "week1", tmp_path / "in"), tmp_path / "out"
    truth = project[1]["monday"]
    given = [(each.start, each.end, "ba du") for each in truth if each.label == "elder"][:5]
    options = {"encoder": tiny_recogniser(tmp_path), "config": {"effort": 0.01, "rounds": 1}}
    elan(source / "monday.eaf", {"tx": given[:4]}, "monday.wav")
    beerlike.transcribe(source, out, **options)

    def exported(folder):
        beerlike.export(out, "textgrid", tmp_path / folder)
        tiers = {
            each.name: each.segments
            for each in read_textgrid(tmp_path / folder / "monday.TextGrid")
        }
        rows = [row for name in tiers if name.startswith("draft") for row in tiers[name]]
        drafts = [(row.start + row.end) / 2 for row in rows if row.label]
        return {label_at(truth, time) for time in drafts}, {row.label for row in tiers["speakers"]}

    assert exported("before") == ({"elder", "guest"}, {"v1", "v2"})
    give_names(out, v1="Ana", v2="spn")
    assert exported("after") == ({"elder"}, {"Ana", "spn"})
    elan(source / "monday.eaf", {"tx": given}, "monday.wav")
    beerlike.transcribe(source, out, **options)
    assert exported("renewed") == ({"elder"}, {"Ana", "spn"})
    named = beerlike.add(out, project[0] / "week2").tiers["names"]["friday"]
    assert heard_as(project[1]["friday"], named, "guest").keys() <= {"spn", "sil"}


def test_stored_names_and_voices_of_version_1_are_followed():
    audio = {who: (np.concatenate(said(who, 5, 9)), 16000) for who in ("elder", "guest")}
    result = beerlike.decode(Path(__file__).parents[1] / "stored" / "named", audio)
    assert {row.label for row in result.tiers["names"]["guest"]} <= {"spn", "sil"}
    assert {row.label for row in result.tiers["speakers"]["elder"]} == {"v1"}
    assert "a" in labels_of(result.tiers["names"])
