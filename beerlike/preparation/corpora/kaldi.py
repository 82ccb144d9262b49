"""Any transcribed speech that other commands read, such as a Kaldi directory of Yoruba."""

from pathlib import Path

from beerlike.corpus.load import Reader
from beerlike.errors import BeerlikeError
from beerlike.formats.ctm import read_ctm
from beerlike.formats.lexicon import find_lexicon, read_lexicon
from beerlike.preparation.corpora.directory import DataDirectory
from beerlike.transcription import heard_transcripts


def read_kaldi(source: Path, reader: Reader) -> DataDirectory:
    """With any transcripts, dictionary and CTM files. Each phrase becomes an utterance."""
    corpus, text = heard_transcripts(source, reader).cut()
    if not corpus.has_sound:
        raise BeerlikeError(f"{source}: holds features and no sound. Give recordings or a wav.scp.")
    folder = source if source.is_dir() else source.parent
    lexicon = find_lexicon(folder)
    return DataDirectory(
        corpus,
        {name: line.split() for name, line in text.items()},
        read_lexicon(lexicon) if lexicon else {},
        {path.name: read_ctm(path) for path in sorted(folder.glob("[!.]*.ctm"))},
    )
