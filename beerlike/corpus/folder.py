"""A folder of sound files, or of .npy feature matrices."""

from pathlib import Path

from beerlike.corpus.records import UNKNOWN_SPEAKER, Recording, StoredMatrix, Utterance
from beerlike.errors import BeerlikeError
from beerlike.formats.audio.files import is_sound_file
from beerlike.formats.ids import as_id, file_ids, visible_files


def read_folder(folder: Path, channel: int | None) -> list[Utterance]:
    """An utterance a file, searched recursively. Sub-folders name the speakers."""
    files = visible_files(folder)
    paths = [path for path in files if is_sound_file(path)]
    paths = paths or [path for path in files if _is_matrix(path)]
    if not paths:
        raise BeerlikeError(
            f"{folder}: no audio found in it or below it. Give a sound file, a folder of them, "
            "or a Kaldi data directory with a wav.scp."
        )
    depth = len(folder.parts)
    return [
        file_utterance(path, name, as_id("_".join(path.parts[depth:-1])), channel)
        for path, name in file_ids(paths, folder).items()
    ]


def file_utterance(path: Path, name: str, speaker: str, channel: int | None) -> Utterance:
    source = StoredMatrix(path) if _is_matrix(path) and not is_sound_file(path) else path
    return Utterance(name, speaker or UNKNOWN_SPEAKER, Recording(name, source, channel))


def _is_matrix(path: Path) -> bool:
    return path.suffix.lower() == ".npy"
