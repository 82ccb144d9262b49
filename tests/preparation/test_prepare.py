import pytest

from beerlike.cli.main import main
from beerlike.corpus.load import load_corpus
from beerlike.features.extract import extract_features
from beerlike.formats.ctm import read_ctm
from beerlike.formats.kaldi import read_transcripts
from beerlike.formats.lexicon import read_lexicon
from beerlike.formats.phone_map import read_phone_map
from beerlike.preparation.corpora.timit import fold
from tests.published import make_mboshi, make_timit
from tests.sounds import save

TIMIT_PHONES = (
    "b d g p t k dx q bcl dcl gcl pcl tcl kcl jh ch s sh z zh f th v dh m n ng em en eng nx l r w "
    "y hh hv el iy ih eh ey ae aa aw ay ah ao oy ow uh uw ux er ax ix axr ax-h pau epi h#"
)


def prepare(layout, source, output, *options):
    return main(["prepare", layout, str(source), "-o", str(output), *options])


def ends(path, name):
    return [(segment.label, round(segment.end, 2)) for segment in read_ctm(path)[name]]


def test_mboshi_as_published(tmp_path):
    data, name = tmp_path / "data", "ana_2015-01-01_Part1_7"
    assert prepare("mboshi", make_mboshi(tmp_path / "corpus"), data, "--letters") == 0
    assert extract_features(load_corpus(data)).pieces == [
        (name, "ana", 0, 200),
        (name.replace("ana", "ben"), "ben", 0, 200),
    ]
    assert read_transcripts(data / "text")[name] == ["bá", "ώ"]
    assert read_lexicon(data / "lexicon.txt") == {"bá": [("b", "á")], "ώ": [("ώ",)]}
    after = [("spn", 1.6), ("sil", 1.99)]
    assert ends(data / "phones.ctm", name) == [("sil", 0.4), ("b", 0.7), ("Â", 1.3), *after]
    assert ends(data / "words.ctm", name) == [("sil", 0.4), ("bá", 1.3), *after]
    assert read_ctm(data / "phones.ctm")[name][0].start == 0


def test_mboshis_training_set_is_aligned_too_where_the_copy_has_that_file(tmp_path):
    corpus, data = make_mboshi(tmp_path / "corpus"), tmp_path / "data"
    ana, ben = (f"{speaker}_2015-01-01_Part1_7" for speaker in ("ana", "ben"))
    development = next(corpus.rglob("dev0.seg"))
    rows = development.read_bytes()
    other = rows.replace(b":.b", b":.m")
    development.with_name("trn0.seg").write_bytes(other + other.replace(b"ana_", b"ben_"))
    assert prepare("mboshi", corpus, data) == 0
    assert [ends(data / "phones.ctm", name)[1] for name in (ana, ben)] == [("b", 0.7), ("m", 0.7)]
    assert ends(data / "words.ctm", ana) == ends(data / "words.ctm", ben)
    assert (
        list(read_ctm(data / "dev-phones.ctm")) == list(read_ctm(data / "dev-words.ctm")) == [ana]
    )

    development.unlink()
    assert prepare("mboshi", corpus, data, "--force") == 0
    assert ends(data / "phones.ctm", ana)[1] == ("m", 0.7)


def test_timit_has_61_48_and_39_phones():
    phones = TIMIT_PHONES.split()
    sizes = [len({fold(phone, size) for phone in phones} - {None}) for size in (61, 48, 39)]
    assert sizes == [61, 48, 39]


@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_timit_as_published(tmp_path, case):
    data, name = tmp_path / "data", "fzzz0_si1"
    assert prepare("timit", make_timit(tmp_path / "corpus", case), data) == 0
    parts = {
        part: [piece.utterance for piece in extract_features(load_corpus(data / part)).pieces]
        for part in ("all", "train", "test", "core-test")
    }
    assert parts == {
        "all": ["fzzz0_sa1", name, "mdab0_sx2", "mzzz1_sx2"],
        "train": [name],
        "test": ["mdab0_sx2", "mzzz1_sx2"],
        "core-test": ["mdab0_sx2"],
    }
    assert read_transcripts(data / "train/text") == {name: ["sil", "ao", "cl", "ax", "sil"]}
    assert ends(data / "train/phones.ctm", name)[1:4] == [("q", 0.5), ("ao", 1), ("tcl", 1.2)]
    assert ends(data / "train/phones-39.ctm", name)[1:4] == [("aa", 1), ("sil", 1.2), ("ah", 1.6)]
    assert read_ctm(data / "train/words.ctm")[name][1].start == 1.2
    folding = read_phone_map(data / "to-39.map")
    assert [folding[phone] for phone in ("ax-h", "ax", "cl", "q")] == ["ah", "ah", "sil", "sil"]


def test_a_kaldi_directory_keeps_its_segments_and_commands(tmp_path, capsys):
    source, data = tmp_path / "a corpus", tmp_path / "data"
    save(source / "take.wav")
    (source / "wav.scp").write_text("rec cat take.wav |\n")
    (source / "segments").write_text("a rec 0 0.5\nb rec 0.5 1\nc rec 1.5 -1\n")
    (source / "text").write_text("a Ọ̀rọ̀\nb <noise>\nc ka-ka\n", "utf-16")
    assert prepare("kaldi", source, data, "--letters", "--sample", "2", "--allow-commands") == 0
    features = extract_features(load_corpus(data, allow_commands=True))
    assert features.lengths.tolist() == [50, 50]
    assert list(read_transcripts(data / "text")) == [piece.utterance for piece in features.pieces]
    assert prepare("kaldi", source, data, "--letters", "--allow-commands") == 0
    assert read_lexicon(data / "lexicon.txt") == {
        "Ọ̀rọ̀": [("ọ̀", "r", "ọ̀")],
        "<noise>": [("spn",)],
        "ka-ka": [("k", "a", "k", "a")],
    }
    assert prepare("kaldi", source, source) == prepare("timit", source, data) == 1
    assert "holds no files like TRAIN" in capsys.readouterr().err


def test_somebody_elses_data_directory_is_replaced_only_by_force(tmp_path, capsys):
    corpus, data = make_mboshi(tmp_path / "corpus"), tmp_path / "data"
    data.mkdir()
    (data / "lexicon.txt").write_text("mine m aj n\n")
    assert prepare("mboshi", corpus, data) == 1
    assert "already has lexicon.txt" in capsys.readouterr().err
    assert [path.name for path in data.iterdir()] == ["lexicon.txt"]
    assert prepare("mboshi", corpus, data, "--letters", "--force") == 0
    assert list(read_lexicon(data / "lexicon.txt")) == ["bá", "ώ"]
