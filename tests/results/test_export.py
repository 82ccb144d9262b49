import csv
import json

import pympi
import pytest

from beerlike.cli.main import main
from beerlike.corpus.recordings_table import OK, Row, write_recordings
from beerlike.corpus.records import Recording, Utterance
from beerlike.exporting import export
from beerlike.formats.ctm import write_ctm
from beerlike.formats.labels import read_labels
from beerlike.formats.segments import Segment
from beerlike.formats.table import read_table
from beerlike.formats.textgrid import read_textgrid
from tests.made_results import write_result
from tests.praat import run_praat

TIERS = ["units", "confidence", "ipa", "words"]
FIRST = "speaker1_0000"


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return write_result(tmp_path_factory.mktemp("result"))


def segmented_result(folder, spans, recording="tape", label="a"):
    """Utterances of one recording that lasts 10 s, each a pause and then `label`."""
    tape = Recording(recording, folder / "tape.wav")
    rows = [
        Row(Utterance(name, "s", tape, *span), span[1] - span[0], OK, True, 10)
        for name, span in spans.items()
    ]
    write_recordings(folder, rows)
    units = {row.id: [Segment(0, 0.5, "sil"), Segment(0.5, row.duration, label)] for row in rows}
    write_ctm(folder / "units.ctm", units)


@pytest.mark.parametrize("format", ["textgrid", "eaf"])
def test_an_export_reads_back_as_the_result(result, tmp_path, format):
    folder, speech = result
    options = ["--format", format, "--tiers", ",".join(TIERS)]
    assert main(["export", str(folder), *options, "-o", str(tmp_path)]) == 0
    assert read_labels(tmp_path, "units") == speech.phones
    words = read_labels(tmp_path, "words")[FIRST]
    assert [word for word in words if word.label != "sil"] == speech.words[FIRST]
    assert {row.label for row in read_labels(tmp_path, "confidence")[FIRST]} == {"0.75"}
    assert read_labels(tmp_path, "ipa")[FIRST][1].label == f"/{speech.phones[FIRST][1].label}/"


def test_praat_finds_that_each_tier_tiles_the_sound(result, tmp_path):
    folder, speech = result
    export(folder, "textgrid", tmp_path)
    script = f"""
        Read from file: "{folder.parent}/data/audio/speaker1/{FIRST}.wav"
        duration = Get total duration
        Read from file: "{FIRST}.TextGrid"
        tiers = Get number of tiers
        for tier to tiers
            name$ = Get tier name: tier
            intervals = Get number of intervals: tier
            reached = 0
            for interval to intervals
                start = Get start time of interval: tier, interval
                assert start = reached
                reached = Get end time of interval: tier, interval
            endfor
            assert abs (reached - duration) < 1e-9
            appendInfoLine: name$, " ", intervals
        endfor
    """
    counts = dict(map(str.split, run_praat(script, tmp_path).splitlines()))
    assert list(counts) == TIERS
    assert int(counts["units"]) == len(speech.phones[FIRST])


def test_an_elan_file_tiles_its_audio_and_links_to_it(result, tmp_path):
    folder, speech = result
    export(folder, "eaf", tmp_path)
    document = pympi.Eaf(str(tmp_path / f"{FIRST}.eaf"))
    assert list(document.get_tier_names()) == ["units", "ipa", "words"]
    assert len(document.timeslots) == len(set(document.timeslots.values()))
    for tier in document.tiers:
        starts, ends, _ = zip(*sorted(document.get_annotation_data_for_tier(tier)), strict=True)
        assert (*starts, round(speech.phones[FIRST][-1].end * 1000)) == (0, *ends)
    (media,) = document.media_descriptors
    assert (tmp_path / media["RELATIVE_MEDIA_URL"]).samefile(media["MEDIA_URL"][len("file://") :])


def test_audacity_gets_a_track_for_each_tier(result, tmp_path):
    folder, speech = result
    export(folder, "audacity", tmp_path)
    lines = (tmp_path / f"{FIRST}.txt").read_text(encoding="utf-8").splitlines()
    rows = [Segment(float(start), float(end), label) for start, end, label in map(str.split, lines)]
    assert rows == speech.phones[FIRST]
    assert {path.parent.name for path in tmp_path.glob(f"*/{FIRST}.txt")} == set(TIERS[1:])


def test_a_csv_holds_no_formula(tmp_path):
    segmented_result(tmp_path, {"one": (0, 10)}, label="=SUM(A1)")
    export(tmp_path, "csv", tmp_path / "csv")
    with (tmp_path / "csv" / "tape.csv").open(encoding="utf-8-sig", newline="") as file:
        row = list(csv.DictReader(file))[1]
    assert list(row.values()) == ["units", "0.5", "10", "'=SUM(A1)", "../tape.wav"]


def test_jsonl_has_an_integer_every_10_ms(result, tmp_path):
    folder, speech = result
    export(folder, "jsonl", tmp_path)
    names = {int(row["integer"]): row["unit"] for row in read_table(tmp_path / "integers.tsv")}
    lines = (tmp_path / "units.jsonl").read_text(encoding="utf-8").splitlines()
    assert {
        line["file"]: [names[unit] for unit in line["units"]] for line in map(json.loads, lines)
    } == {
        name: [row.label for row in rows for _ in range(round(100 * (row.end - row.start)))]
        for name, rows in speech.phones.items()
    }


def test_a_units_integer_does_not_depend_on_which_others_occur(tmp_path):
    segmented_result(tmp_path, {"one": (0, 0.52)}, label="u41")
    export(tmp_path, "jsonl", tmp_path)
    assert json.loads((tmp_path / "units.jsonl").read_text())["units"] == [0] * 50 + [41] * 2


def test_utterances_take_their_places_in_the_recording(tmp_path):
    segmented_result(tmp_path, {"late": (6, 10), "early": (1, 3), "next": (3, 4), "over": (2, 7)})
    export(tmp_path, "textgrid", tmp_path)
    tiers = {
        name: [row[1:3] for row in rows] for name, rows in read_textgrid(tmp_path / "tape.TextGrid")
    }
    assert tiers["units"] == [
        *[(1, ""), (1.5, "sil"), (3, "a"), (3.5, "sil"), (4, "a")],
        *[(6, ""), (6.5, "sil"), (10, "a")],
    ]
    assert tiers["units-2"] == [(2, ""), (2.5, "sil"), (7, "a"), (10, "")]


def test_an_id_with_slashes_stays_in_the_folder(tmp_path):
    segmented_result(tmp_path, {"one": (0, 10)}, recording="../tape/1")
    export(tmp_path, "textgrid", tmp_path / "grids")
    assert [path.name for path in (tmp_path / "grids").iterdir()] == ["_._tape_1.TextGrid"]


def test_corrections_are_not_overwritten_without_force(result, tmp_path, capsys):
    command = ["export", str(result[0]), "--format", "eaf", "-o", str(tmp_path)]
    assert (main(command), main(command)) == (0, 0)
    path = tmp_path / f"{FIRST}.eaf"
    original = path.read_bytes()
    path.write_bytes(b"corrected")
    assert (main(command), path.read_bytes()) == (1, b"corrected")
    assert "--force" in capsys.readouterr().err
    assert (main([*command, "--force"]), path.read_bytes()) == (0, original)
    assert (tmp_path / f"backups/{FIRST}.eaf.1.bak").read_bytes() == b"corrected"


def test_an_edit_to_units_ctm_is_what_gets_exported(tmp_path):
    folder, _ = write_result(tmp_path, seconds=1)
    path = folder / "units.ctm"
    path.write_bytes(path.read_bytes().replace(b" sil", b" pause"))
    export(folder, "textgrid", tmp_path / "grids")
    assert read_labels(tmp_path / "grids", "units")[FIRST][0].label == "pause"


def test_a_link_to_audio_that_has_gone_gets_a_warning(tmp_path, cli):
    segmented_result(tmp_path, {"one": (1, 2)})
    code, message = cli("export", tmp_path, "--format", "eaf", "-o", tmp_path / "elan")
    assert code == 0 and f"gone, such as {tmp_path / 'tape.wav'}" in message
    assert "warning" not in cli("export", tmp_path, "-o", tmp_path / "praat")[1]


@pytest.mark.parametrize(
    ("source", "output", "message"),
    [
        ("absent", "new", "absent: does not exist"),
        ("units.ctm", "new", "units.ctm: is a file. Give the output folder"),
        (".", "units.ctm/new", "units.ctm: is a file. Give a folder for the output"),
    ],
)
def test_a_wrong_path_is_named_for_what_it_is(tmp_path, cli, source, output, message):
    segmented_result(tmp_path, {"one": (1, 2)})
    assert message in cli("export", tmp_path / source, "-o", tmp_path / output)[1]
