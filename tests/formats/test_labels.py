import numpy as np
import pytest

from beerlike.errors import BeerlikeError
from beerlike.formats.labels import read_labels
from beerlike.formats.segments import Segment
from beerlike.formats.textgrid import read_textgrid
from beerlike.formats.tiers import Tier, choose_tier, tile
from tests.praat import write_textgrid

ONE, TWO = [Segment(0, 1, "one")], [Segment(0, 1, "two")]


def test_gaps_and_blanks_are_silence_and_near_edges_meet():
    rows = [(0.2, 0.4999, "a"), (0.5, 0.71, " nan "), (0.7, 0.8, " "), (1, 1, "x"), (1, 1.1, "h#")]
    assert [segment[:3] for segment in tile([Segment(*row) for row in reversed(rows)], 2)] == [
        (0, 0.2, "sil"),
        (0.2, 0.5, "a"),
        (0.5, 0.7, "nan"),
        (0.7, 0.8, "sil"),
        (0.8, 1, "sil"),
        (1, 1.1, "sil"),
        (1.1, 2, "sil"),
    ]


@pytest.mark.parametrize("seed", range(20))
def test_a_tiling_has_no_gap_overlap_or_empty_segment(seed):
    rng = np.random.default_rng(seed)
    edges = np.cumsum(0.002 + rng.exponential(0.03, 60))
    starts, ends = edges[:-1] + rng.uniform(0, 0.002, 59), edges[1:] + 0.002
    kept = [Segment(*span, "a") for span in zip(starts, ends, strict=True) if rng.random() < 0.8]
    tiled = tile(kept, 5)
    assert [0] + [segment.end for segment in tiled] == [segment.start for segment in tiled] + [5]
    assert all(segment.start < segment.end for segment in tiled)


def test_an_overlap_is_an_error(tmp_path):
    (tmp_path / "a.ctm").write_text("u 1 0 1 a\nu 1 0.5 1 b\n")
    with pytest.raises(BeerlikeError, match=r"a\.ctm: in 'u', 'a' and 'b' overlap at 0\.5 s"):
        read_labels(tmp_path / "a.ctm")


@pytest.mark.parametrize(
    ("tiers", "name", "answer"),
    [
        ([("tones", None), ("mine", TWO)], None, TWO),
        ([("words", ONE), ("Phone", TWO)], None, TWO),
        ([("words", ONE), ("phones", TWO)], "words", ONE),
        ([("phones", ONE), ("phones", TWO)], "2", TWO),
        ([("2", ONE), ("1", TWO)], "2", ONE),
        ([("a", ONE), ("b", TWO)], None, "1 'a', 2 'b'; pick one with --tier"),
        ([("a", ONE)], "b", "has no tier 'b'. Its tiers are 1 'a'"),
        ([("phones", ONE), ("phones", TWO)], "phones", "1 'phones', 2 'phones'"),
        ([("phones", ONE), ("phones", TWO)], None, "1 'phones', 2 'phones'"),
        ([("tones", None), ("phones", TWO)], "tones", "no intervals"),
    ],
)
def test_choosing_a_tier(tiers, name, answer):
    tiers = [Tier(*tier) for tier in tiers]
    if isinstance(answer, str):
        with pytest.raises(BeerlikeError, match=answer):
            choose_tier("file", tiers, name, "phones")
    else:
        assert choose_tier("file", tiers, name, "phones") == answer


def test_files_take_ids_as_recordings_do(tmp_path):
    for speaker in ("FAKS0", "MDAB0"):
        (tmp_path / speaker).mkdir()
        (tmp_path / speaker / "SA1.PHN").write_text("0 8000 h#\n8000 16000 007\n")
        (tmp_path / speaker / "._SA1.PHN").write_bytes(b"\0\5")
        (tmp_path / speaker / "SA1.TXT").write_text("0 16000 Words.\n")
    write_textgrid(tmp_path / "l'e\u0301te\u0301 1.2.TextGrid", {"any": ONE}, 1)
    timit = [Segment(0, 0.5, "sil"), Segment(0.5, 1, "007")]
    assert read_labels(tmp_path) == {"FAKS0_SA1": timit, "MDAB0_SA1": timit, "l'été_1.2": ONE}
    assert list(read_labels(tmp_path / "FAKS0")) == ["SA1"]
    assert list(read_labels(tmp_path / "FAKS0", ids=["FAKS0_SA1", "MDAB0_SA1"])) == ["FAKS0_SA1"]


def test_the_content_outranks_the_extension(tmp_path):
    write_textgrid(tmp_path / "a.txt", {"any": ONE}, 1)
    assert read_labels(tmp_path / "a.txt") == {"a": ONE}


def test_no_labels_or_two_sets_of_them_get_a_message(tmp_path):
    with pytest.raises(BeerlikeError, match="holds no labels"):
        read_labels(tmp_path)
    for name in ("new.ctm", "old.ctm"):
        (tmp_path / name).write_text("u 1 0 1 a\n")
    with pytest.raises(BeerlikeError, match=r"old\.ctm: labels 'u', and so does .*new\.ctm"):
        read_labels(tmp_path)


def test_a_recording_labelled_in_two_formats_gets_a_message(tmp_path):
    write_textgrid(tmp_path / "take.TextGrid", {"any": ONE}, 1)
    (tmp_path / "take.phn").write_text("0 16000 two\n")
    with pytest.raises(BeerlikeError, match=r"take\.phn: labels 'take', and so does .*TextGrid"):
        read_labels(tmp_path)


def test_a_folders_ctm_files_are_its_tiers(tmp_path):
    (tmp_path / "phones.ctm").write_text("u 1 0 1 one\n")
    (tmp_path / "words.ctm").write_text("u 1 0 1 two\n")
    assert read_labels(tmp_path) == {"u": ONE}
    assert read_labels(tmp_path, "words") == read_labels(tmp_path, usual_tier="words") == {"u": TWO}


def test_ends_in_place_of_durations_get_a_hint(tmp_path):
    (tmp_path / "a.ctm").write_text("u 1 0 1 a\nu 1 1 2 b\nu 1 2 3 c\n")
    with pytest.raises(BeerlikeError, match=r"'b' and 'c' overlap at 2 s.*a duration, not an end"):
        read_labels(tmp_path / "a.ctm")


def test_every_awkward_file_gives_the_clean_labels(shared):
    folder = shared / "awkward" / "labels"
    clean = read_labels(folder / "clean.ctm")
    assert (len(clean["clean"]), clean["clean"][-1].end) == (22, 2)
    paths = [path for path in folder.iterdir() if not path.name.startswith(".")]
    assert len(paths) == 19
    for path in paths:
        if "duplicate" in path.name:
            with pytest.raises(BeerlikeError, match="1 'phones', 2 'phones'"):
                read_labels(path, "phones")
        else:
            labels = read_labels(path, "phones")["clean"]
            assert [row[:3] for row in labels] == [row[:3] for row in clean["clean"]], path.name
    notes = read_textgrid(folder / "textgrid-quotes" / "clean.TextGrid")[0].segments
    assert [note.label for note in notes] == ['she said "deux" [ˈdø]', 'two lines\nxmin = 9 ! "']


@pytest.mark.parametrize(
    "text", ["0\t0,5\ta\n\\\t1\t2\n0,5\t1\tb", "from to label\n0.0 0.5 a\n0.5  1.0 b"]
)
def test_a_label_track_is_read_and_its_spoilt_line_named(tmp_path, text):
    path = tmp_path / "take.txt"
    path.write_text(text)
    assert read_labels(path) == {"take": [Segment(0, 0.5, "a"), Segment(0.5, 1, "b")]}
    path.write_text(text + "\n1.0\t2.0\tc\n2.0\tn/a\td")
    with pytest.raises(BeerlikeError, match=r"take\.txt, line 5: .* is not a start"):
        read_labels(path)


def test_a_ctm_of_numbered_recordings_is_no_label_track(tmp_path):
    (tmp_path / "labels.txt").write_text("1\t1\t0.0\t0.5\ta")
    assert read_labels(tmp_path / "labels.txt") == {"1": [Segment(0, 0.5, "a")]}
