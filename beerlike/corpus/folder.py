"""A folder of sound files, or of .npy feature matrices."""

from pathlib import Path

from beerlike.corpus.kaldi_directory import with_speakers
from beerlike.corpus.records import UNKNOWN_SPEAKER, Recording, StoredMatrix, Utterance
from beerlike.errors import BeerlikeError
from beerlike.formats.audio.files import is_sound_file
from beerlike.formats.ids import as_id, file_ids, visible_files
from beerlike.formats.matrix_folder import id_of_file


def read_folder(folder: Path, channel: int | None) -> list[Utterance]:
    """An utterance a file, searched recursively. Sub-folders or utt2spk name the speakers."""
    files = visible_files(folder)
    sounds = [path for path in files if is_sound_file(path)]
    paths = sounds or [path for path in files if _is_matrix(path)]
    if not paths:
        raise BeerlikeError(
            f"{folder}: no audio found in it or below it, nor any .npy features. Give a folder "
            "of either, a sound file, or a Kaldi data directory with a wav.scp."
        )
    utterances = []
    for path, name in file_ids(paths, folder).items():
        speaker = as_id("_".join(path.parts[len(folder.parts) : -1]))
        utterances.append(
            file_utterance(path, name if sounds else id_of_file(name), speaker, channel)
        )
    return with_speakers(utterances, folder)


def file_utterance(path: Path, name: str, speaker: str, channel: int | None) -> Utterance:
    source = StoredMatrix(path) if _is_matrix(path) and not is_sound_file(path) else path
    return Utterance(name, speaker or UNKNOWN_SPEAKER, Recording(name, source, channel))


def _is_matrix(path: Path) -> bool:
    return path.suffix.lower() == ".npy"
