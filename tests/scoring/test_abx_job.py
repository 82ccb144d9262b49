import json

import numpy as np
import pytest

from beerlike.cli.main import main
from beerlike.formats.abx_items import COLUMNS
from beerlike.formats.matrix_folder import write_matrices

# Each speaker says each vowel twice. The second one's vowels are the first one's, swapped.
TOKENS = {
    f"é{speaker}{vowel}{take}": (speaker, vowel)
    for speaker in "12"
    for vowel in "ai"
    for take in "xy"
}
SWAPPED = {"within": 0, "across": 100}


def write_folder(folder, form="npy", frame_shift=0.01):
    frames = round(0.06 / frame_shift)
    matrices = {
        name: np.eye(3, dtype=np.float32)[[0, 1 + (token in [("1", "a"), ("2", "i")]), 0]]
        for name, token in TOKENS.items()
    }
    write_matrices(
        folder,
        ((name, matrix.repeat(frames, axis=0)) for name, matrix in matrices.items()),
        frame_shift=frame_shift,
        speakers={name: speaker for name, (speaker, _) in TOKENS.items()},
        form=form,
    )
    return folder


@pytest.fixture
def abx(capsys):
    """The command's exit code, output and messages."""
    return lambda *arguments: (main(["abx", *map(str, arguments)]), *capsys.readouterr())


@pytest.fixture
def folder(tmp_path):
    return write_folder(tmp_path / "matrices")


@pytest.fixture
def reference(tmp_path):
    rows = (
        f"{name} 1 {0.06 * place:.2f} 0.06 {phone}\n"
        for name, (_, vowel) in TOKENS.items()
        for place, phone in enumerate(f"b{vowel}g")
    )
    (tmp_path / "phones.ctm").write_text("".join(rows), "utf-8")
    return tmp_path / "phones.ctm"


@pytest.mark.parametrize(
    ("form", "frame_shift", "distance"), [("npy", 0.01, "cosine"), ("kaldi", 0.03, "kl")]
)
def test_errors_from_a_reference(form, frame_shift, distance, reference, tmp_path, abx):
    folder = write_folder(tmp_path / "matrices", form, frame_shift)
    status, output, _ = abx(folder, "--reference", reference, "--distance", distance, "--json")
    assert (status, json.loads(output)) == (0, SWAPPED)


def test_the_given_speakers_count_and_one_speaker_has_no_error_across(folder, reference, abx):
    speakers = folder.parent / "utt2spk"
    speakers.write_text("".join(f"{name} all\n" for name in TOKENS), "utf-8")
    output = abx(folder, "--reference", reference, "--speakers", speakers)[1]
    # Of the 3 x 4 pairs of A and B for each X, 4 are wrong, 2 right and 6 tied.
    assert output.splitlines() == ["within  58.33", "across  no triples"]


@pytest.mark.parametrize("order", [range(7), [0, 1, 2, 6, 4, 3, 5]])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_errors_from_items_as_they_are_saved(order, encoding, folder, tmp_path, abx):
    rows = [(name, "0", "0.18", vowel, "b", "g", who) for name, (who, vowel) in TOKENS.items()]
    text = "".join("\t".join(row[at] for at in order) + "\r\n" for row in [COLUMNS, *rows])
    (tmp_path / "all.item").write_bytes(text.encode(encoding))
    assert json.loads(abx(folder, "--items", tmp_path / "all.item", "--json")[1]) == SWAPPED


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("é1ax 0 0.18 a b g", "line 1: it has 6 fields"),
        ("é1ax 0.2 0.1 a b g 1", "line 1: 0.2 to 0.1 is not a stretch"),
        ("other 0 0.18 a b g 1", "no triphone in any utterance"),
        ("é1ax 0 0.18 a b g 1", "no minimal pair"),
    ],
)
def test_bad_items_are_named(line, cause, folder, tmp_path, abx):
    (tmp_path / "bad.item").write_text(line, "utf-8")
    status, _, message = abx(folder, "--items", tmp_path / "bad.item")
    assert status == 1
    assert "bad.item" in message
    assert cause in message


def test_a_missing_utterance_is_left_out_with_a_warning(folder, reference, abx):
    (folder / "é1ax.npy").unlink()
    _, output, message = abx(folder, "--reference", reference, "--json")
    assert json.loads(output) == SWAPPED
    assert "lacks 1 of the utterances" in message


def test_kl_refuses_what_is_no_posteriorgram(folder, reference, abx):
    np.save(folder / "é1ax.npy", -np.ones((18, 3)))
    status, _, message = abx(folder, "--reference", reference, "--distance", "kl")
    assert status == 1
    assert "'é1ax' are not probabilities" in message
