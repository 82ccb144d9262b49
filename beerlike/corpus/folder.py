"""A folder of sound files, or of .npy feature matrices."""

import os
from collections.abc import Sequence
from pathlib import Path

from beerlike.corpus.kaldi_directory import with_speakers
from beerlike.corpus.records import UNKNOWN_SPEAKER, Recording, StoredMatrix, Utterance
from beerlike.corpus.survey import survey_folder
from beerlike.errors import BeerlikeError
from beerlike.formats.audio.kinds import is_sound_file
from beerlike.formats.ids import as_id, file_ids
from beerlike.formats.matrix_folder import id_of_file, stored_ids


def read_folder(folder: Path, channel: int | None) -> list[Utterance]:
    """An utterance a file, searched recursively. Sub-folders or utt2spk name the speakers."""
    survey = survey_folder(folder)
    survey.warn()
    paths = survey.sounds or [path for path in survey.others if _is_matrix(path)]
    if not paths:
        raise BeerlikeError(
            f"{folder}: no audio found in it or below it, nor any .npy features. Give a folder "
            "of either, a sound file, or a Kaldi data directory with a wav.scp."
        )
    return folder_utterances(folder, paths, channel)


def folder_utterances(folder: Path, paths: Sequence[Path], channel: int | None) -> list[Utterance]:
    """The utterances of these files. One that lies outside `folder` has no speaker."""
    root = Path(os.path.commonpath([folder, *(p for p in paths if p.anchor == folder.anchor)]))
    stored = stored_ids(folder) if any(map(_is_matrix, paths)) else {}
    utterances = []
    for path, name in file_ids(paths, root).items():
        below = path.parts[len(folder.parts) : -1] if path.is_relative_to(folder) else ()
        if _is_matrix(path):
            name = stored.get(name) or id_of_file(name)
        utterances.append(file_utterance(path, name, as_id("_".join(below)), channel))
    return with_speakers(utterances, folder)


def file_utterance(path: Path, name: str, speaker: str, channel: int | None) -> Utterance:
    source = StoredMatrix(path) if _is_matrix(path) and not is_sound_file(path) else path
    return Utterance(name, speaker or UNKNOWN_SPEAKER, Recording(name, source, channel))


def _is_matrix(path: Path) -> bool:
    return path.suffix.lower() == ".npy"
