"""Any Kaldi data directory, such as one of Yoruba or of a GlobalPhone language."""

from pathlib import Path

from beerlike.corpus.load import load_corpus
from beerlike.corpus.prepare.directory import DataDirectory
from beerlike.errors import BeerlikeError
from beerlike.formats.ctm import read_ctm
from beerlike.formats.kaldi import read_lexicon, read_transcripts


def read_kaldi(folder: Path, *, allow_commands: bool = False) -> DataDirectory:
    """With its `text`, `lexicon.txt` and CTM files, where it has them."""
    if not (folder / "wav.scp").is_file():
        raise BeerlikeError(f"{folder}: holds no wav.scp. Give a Kaldi data directory.")
    text, lexicon = folder / "text", folder / "lexicon.txt"
    return DataDirectory(
        load_corpus(folder, allow_commands=allow_commands),
        read_transcripts(text) if text.is_file() else {},
        read_lexicon(lexicon) if lexicon.is_file() else {},
        {path.name: read_ctm(path) for path in sorted(folder.glob("[!.]*.ctm"))},
    )
