"""Any name becomes an id that every format gives back, and a file that every system can hold."""

import csv
import json
import random
import re
from pathlib import PureWindowsPath

import numpy as np
import pytest

from beerlike.corpus.load import load_corpus
from beerlike.corpus.recordings_table import OK, Row, read_recordings, write_recordings
from beerlike.corpus.records import Recording, Utterance
from beerlike.exporting import export
from beerlike.formats.ctm import read_ctm, write_ctm
from beerlike.formats.file_names import file_stems
from beerlike.formats.ids import as_id
from beerlike.formats.kaldi import read_keyed as read_kaldi_table
from beerlike.formats.kaldi import write_keyed as write_kaldi_table
from beerlike.formats.labels import read_labels
from beerlike.formats.lexicon_table import (
    LexiconEntry,
    WordExample,
    read_lexicon_table,
    write_lexicon_table,
)
from beerlike.formats.matrix_folder import write_matrices
from beerlike.formats.segments import Segment
from beerlike.formats.table import read_table

PARTS = [
    *"aA1.;:#=-+@'\"/\\*?<>|%_, \t\n\x00\x1a\x85\u2028\ufeff\u200b\u0301éß𝄞",
    *(";;", "Take", "take", "con", "%2F", "_2", "..", "=1+1", "1e5", "x" * 130),
]


@pytest.fixture(params=range(3))
def ids(request):
    generator = random.Random(request.param)
    names = ["".join(generator.choices(PARTS, k=generator.randint(1, 3))) for _ in range(60)]
    return sorted({*map(as_id, [*names, ";;note", "Take1", "take1", "a:1", "a_1", "NUL"])})


def check_names(folder):
    names = [path.name for path in folder.iterdir()]
    assert len({name.casefold() for name in names}) == len(names)
    for name in names:
        assert not re.search(r'^\.|[<>:"\\|?*\0-\x1f]', name)
        assert not PureWindowsPath(name).is_reserved()


def test_names_that_worked_stay_as_they_are():
    for name in ("Take1", "a:1", "=1+1", "#3", "a;;b", "é.2"):
        assert as_id(name) == name
    stems = file_stems(["a:1", "a_1", "Take", "take", "take_2"])
    assert list(stems.values()) == ["a_1_2", "a_1", "Take", "take_3", "take_2"]


def test_ids_come_back_from_tables(ids, tmp_path):
    assert list(map(as_id, ids)) == ids
    write_kaldi_table(tmp_path / "utt2spk", dict.fromkeys(ids, "ana"))
    assert list(read_kaldi_table(tmp_path / "utt2spk")) == ids
    entries = [LexiconEntry(name, 1, (name,), (), (WordExample(name, 0, 1),)) for name in ids]
    write_lexicon_table(tmp_path / "lexicon.tsv", entries)
    assert read_lexicon_table(tmp_path / "lexicon.tsv") == entries


@pytest.mark.parametrize("form", ["npy", "kaldi"])
def test_ids_come_back_from_matrices(ids, tmp_path, form):
    matrices = [(name, np.full((1, 1), at)) for at, name in enumerate(ids)]
    write_matrices(tmp_path, matrices, frame_shift=1, speakers=dict.fromkeys(ids, "a"), form=form)
    check_names(tmp_path)
    utterances = load_corpus(tmp_path).utterances
    assert [each.id for each in utterances] == ids
    if form == "npy":
        assert [np.load(each.recording.path).item() for each in utterances] == [*range(len(ids))]


def test_ids_come_back_from_a_result_and_its_exports(ids, tmp_path):
    units = {name: [Segment(0, 1, f"u{at}")] for at, name in enumerate(ids, 1)}
    rows = [Row(Utterance(name, name, Recording(name, None)), 1, OK, True, 1) for name in ids]
    write_recordings(tmp_path, rows)
    write_ctm(tmp_path / "units.ctm", units)
    assert read_ctm(tmp_path / "units.ctm") == units
    assert [row.id for row in read_recordings(tmp_path)] == ids
    assert [row["id"] for row in read_table(tmp_path / "recordings.tsv")] == ids
    with (tmp_path / "recordings.tsv").open(encoding="utf-8") as file:
        cells = [cell for row in csv.reader(file, "excel-tab") for cell in row]
    assert all(re.fullmatch(r"[^-=+@].*|[-+][\d.e]+|", cell) for cell in cells)

    for form in ("textgrid", "eaf", "audacity"):
        export(tmp_path, form, tmp_path / form)
        check_names(tmp_path / form)
        assert read_labels(tmp_path / form, "units", ids=ids) == units
    export(tmp_path, "jsonl", tmp_path / "jsonl")
    lines = (tmp_path / "jsonl/units.jsonl").read_text("utf-8").splitlines()
    assert [json.loads(line)["file"] for line in lines] == ids
