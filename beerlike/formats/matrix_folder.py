"""A folder with a matrix for each utterance: `<id>.npy` files, or a Kaldi archive."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np

from beerlike.formats.file_names import FileNames, file_stems
from beerlike.formats.kaldi import read_keyed, write_keyed
from beerlike.formats.kaldi_matrices import write_matrix
from beerlike.storage.atomic import replacing, write_text

MatrixFormat: TypeAlias = Literal["npy", "kaldi"]

CLASSES = "classes.txt"


def write_matrices(
    folder: Path,
    matrices: Iterable[tuple[str, np.ndarray]],
    *,
    frame_shift: float,
    speakers: Mapping[str, str],
    form: MatrixFormat = "npy",
) -> int:
    """Write the matrices, with Kaldi's `frame_shift` and `utt2spk` files. Returns how many."""
    if form == "kaldi":
        names = _write_archive(folder, matrices)
    else:
        names = _write_files(folder, matrices, FileNames(speakers, escape=True))
    write_keyed(folder / "utt2spk", {name: speakers[name] for name in names})
    write_text(folder / "frame_shift", f"{frame_shift:g}\n")
    return len(names)


def folder_files(folder: Path, ids: Iterable[str]) -> list[str]:
    """All that either format writes for `ids`, and for the utterances that `folder` has now."""
    planned, present = file_stems(sorted(ids), escape=True), stored_ids(folder)
    matrices = [f"{stem}.npy" for stem in dict.fromkeys([*planned.values(), *present])]
    # utt2spk goes last, so that a removal that is cut short is taken up again.
    return [*matrices, "feats.scp", "feats.ark", CLASSES, "frame_shift", "utt2spk"]


def _write_files(
    folder: Path, matrices: Iterable[tuple[str, np.ndarray]], stems: FileNames
) -> list[str]:
    # A listing would be read in place of the files.
    (folder / "feats.scp").unlink(missing_ok=True)
    names = []
    for name, matrix in matrices:
        path = folder / f"{stems.stem(name)}.npy"
        with replacing(path, durable=False) as partial, partial.open("wb") as file:
            np.save(file, matrix.astype(np.float32, copy=False), allow_pickle=False)
        names.append(name)
    return names


def _write_archive(folder: Path, matrices: Iterable[tuple[str, np.ndarray]]) -> list[str]:
    archive = folder.absolute() / "feats.ark"
    with replacing(archive) as partial, partial.open("wb") as file:
        places = {name: f"{archive}:{write_matrix(file, name, each)}" for name, each in matrices}
        # An old listing must not outlive its archive, where it would point at the wrong bytes.
        (folder / "feats.scp").unlink(missing_ok=True)
    write_keyed(folder / "feats.scp", places)
    return list(places)


def stored_ids(folder: Path) -> dict[str, str]:
    """The ids that the folder's utt2spk lists, by the names that their files may have."""
    listing = folder / "utt2spk"
    ids = sorted(read_keyed(listing)) if listing.is_file() else []
    # The first release escaped only these signs.
    old = {re.sub(r"^\.|[/\\]", lambda sign: f"%{ord(sign[0]):02X}", name): name for name in ids}
    return old | {stem: name for name, stem in file_stems(ids, escape=True).items()}


def id_of_file(stem: str) -> str:
    """The id of a matrix that no utt2spk lists."""
    return re.sub(r"^%2E|%2F|%5C", lambda code: chr(int(code[0][1:], 16)), stem)
