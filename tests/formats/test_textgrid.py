import pytest
from praatio import textgrid

from beerlike.errors import BeerlikeError
from beerlike.formats.segments import Segment
from beerlike.formats.textgrid import read_textgrid
from beerlike.formats.tiers import Tier
from tests.praat import run_praat, write_textgrid

LABELS = ["", 'she said "ø" [1]', 'two lines\nxmin = 9 ! "', "007", "𝼆 <exists>"]
SEGMENTS = list(map(Segment, [0, 1e-05, 0.5, 1, 1.25], [1e-05, 0.5, 1, 1.25, 2], LABELS))

MAKE = """
grid = Create TextGrid: 0, 2, "tones phonés", "tones"
Insert point: 1, 0.7, "H*"
Insert boundary: 2, 1e-05
Insert boundary: 2, 0.5
Insert boundary: 2, 1
Insert boundary: 2, 1.25
Set interval text: 2, 2, "she said ""ø"" [1]"
Set interval text: 2, 3, "two lines" + newline$ + "xmin = 9 ! \"""
Set interval text: 2, 4, "007"
Set interval text: 2, 5, "𝼆 <exists>"
sound = Create Sound from formula: "sound", 1, 0, 0.01, 8000, "x"
"""
FORMS = ["text", "short text", "chronological text", "binary"]


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16"])
def test_reads_every_form_that_praat_saves(tmp_path, encoding):
    script = f'Text writing preferences: "{encoding}"\n{MAKE}'
    for form in FORMS:
        script += f'selectObject: grid\nSave as {form} file: "{form}.TextGrid"\n'
        if form != "chronological text":
            script += f'plusObject: sound\nSave as {form} file: "{form} collection.TextGrid"\n'
    run_praat(script, tmp_path)
    paths = sorted(tmp_path.glob("*.TextGrid"))
    assert len(paths) == 7
    for path in paths:
        assert read_textgrid(path) == [Tier("tones", None), Tier("phonés", SEGMENTS)], path.name


def test_reads_what_people_type_as_praat_does(tmp_path):
    (tmp_path / "a.TextGrid").write_text(
        '"ooTextFile"\n"TextGrid"\n0 2.3 ! from 0 to "2.3"\n<exists>\n1 tier\n'
        '"IntervalTier" "Mary" 0 2.3\n2 intervals\n0 1/2 "a"\nfrom +0.5 to 23e-1 "b"'
    )
    script = 'Read from file: "a.TextGrid"\nt = Get end time of interval: 1, 1\nwriteInfo: t'
    assert read_textgrid(tmp_path / "a.TextGrid") == [
        Tier("Mary", [Segment(0, 0.5, "a"), Segment(0.5, 2.3, "b")])
    ]
    assert float(run_praat(script, tmp_path)) == 0.5


def test_what_we_write_comes_back_from_praat_unchanged(tmp_path):
    write_textgrid(tmp_path / "ours.TextGrid", {'a "tier"': SEGMENTS}, 2)
    run_praat('Read from file: "ours.TextGrid"\nSave as binary file: "back"', tmp_path)
    assert read_textgrid(tmp_path / "back") == [Tier('a "tier"', SEGMENTS)]


def test_praatio_reads_what_we_write(tmp_path):
    segments = [Segment(0, 0.5, 'ø "a"'), Segment(0.5, 10800.125, "nan")]
    write_textgrid(tmp_path / "a.TextGrid", {"units": segments}, 10800.125)
    grid = textgrid.openTextgrid(str(tmp_path / "a.TextGrid"), includeEmptyIntervals=True)
    assert [Segment(*entry) for entry in grid.getTier("units").entries] == segments


def test_a_file_cut_short_anywhere_gets_a_message(tmp_path):
    write_textgrid(tmp_path / "text", {"units": SEGMENTS}, 2)
    run_praat('Read from file: "text"\nSave as binary file: "binary"', tmp_path)
    for name in ("text", "binary"):
        content = (tmp_path / name).read_bytes()
        for length in range(0, len(content) - 5, 7):
            (tmp_path / "cut").write_bytes(content[:length])
            with pytest.raises(BeerlikeError, match="cut"):
                read_textgrid(tmp_path / "cut")


@pytest.mark.parametrize("count", [4, 6])
def test_a_wrong_count_of_intervals_loses_nothing_silently(tmp_path, count):
    path = tmp_path / "a.TextGrid"
    write_textgrid(path, {"units": SEGMENTS}, 2)
    path.write_bytes(path.read_bytes().replace(b"size = 5", b"size = %d" % count))
    with pytest.raises(BeerlikeError, match="cannot be read as a TextGrid"):
        read_textgrid(path)
