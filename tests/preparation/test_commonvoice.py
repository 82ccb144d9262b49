import shutil

import pytest

from beerlike.corpus.phone_set import PHONES, broad
from beerlike.formats.kaldi import read_transcripts
from beerlike.formats.lexicon import read_lexicon
from tests.sounds import save, utterance

SENTENCES = {
    "es": ['"¡Mucho gato!', "La casa."],
    "lg": ["Ekibuga kinene"],
    "ja": ["こんにちは"],
}


@pytest.fixture
def release(tmp_path):
    for language, sentences in SENTENCES.items():
        lines = ["client_id\tpath\tsentence_id\tsentence\tup_votes"]
        for at, sentence in enumerate(sentences):
            save(tmp_path / "cv" / language / "clips" / f"{language}_{at}.mp3", utterance(seed=at))
            lines.append(f"{f'{at}f' * 64}\t{language}_{at}.mp3\t0\t{sentence}\t2")
        (tmp_path / "cv" / language / "validated.tsv").write_text("\n".join(lines) + "\n", "utf-8")
    return tmp_path / "cv"


def test_each_language_gets_a_directory_with_predicted_pronunciations(release, tmp_path, cli):
    pytest.importorskip("phonemizer", reason="needs the extra 'g2p'")
    if not shutil.which("espeak-ng"):
        pytest.skip("needs eSpeak NG")
    code, messages = cli("prepare", "commonvoice", release, "-o", tmp_path / "data")
    assert code == 0
    data = tmp_path / "data"
    assert read_transcripts(data / "es" / "text") == {
        "es_0": ["mucho", "gato"],
        "es_1": ["la", "casa"],
    }
    assert read_lexicon(data / "es" / "lexicon.txt")["mucho"] == [("m", "u", "tʃ", "o")]
    assert read_lexicon(data / "lg" / "lexicon.txt")["kinene"] == [tuple("kinene")]
    assert "ja: its pronunciations cannot be predicted" in messages
    assert sorted(path.name for path in (data / "ja").iterdir()) == [
        "spk2utt",
        "utt2spk",
        "wav.scp",
    ]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (b"", "lists no clips"),
        (b"client_id\tpath\tsentence\n", "lists no clips"),
        (b"path\tvotes\na.mp3\t2\n", "lacks one of the columns"),
        (None, "cannot be read"),
    ],
)
def test_a_language_that_cannot_be_read_is_left_out_by_name(release, tmp_path, cli, table, cause):
    (release / "lg" / "validated.tsv").unlink()
    if table is not None:
        (release / "lg" / "validated.tsv").write_bytes(table)
    code, messages = cli("prepare", "commonvoice", release, "-o", tmp_path / "data", "--letters")
    assert code == 0 and "lg is left out" in messages and cause in messages
    assert {path.parent.name for path in (tmp_path / "data").glob("*/wav.scp")} == {"es", "ja"}


def test_another_layout_is_refused(tmp_path, cli):
    code, messages = cli("prepare", "commonvoice", tmp_path, "-o", tmp_path / "data")
    assert (code, "has no LANGUAGE/validated.tsv" in messages) == (1, True)


def test_narrow_phones_fold_into_one_set():
    assert broad(["t͡ɕʰ", "aɪ", "ᵐb", "ɑ̃ː", "l", "l"]) == ("tʃ", "a", "i", "m", "b", "a", "l")
    assert broad(["y"], "ru") == ("ɨ",)
    assert broad(["a", "Q"]) == ()
    assert all(broad([phone]) == (phone,) for phone in PHONES)
