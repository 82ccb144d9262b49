"""The Mboshi corpus of Godard et al. (LREC 2018), with LIMSI's automatic alignments."""

import re
from pathlib import Path

from beerlike.choices import SILENCE
from beerlike.corpus.folder import file_utterance
from beerlike.corpus.records import Corpus
from beerlike.errors import BeerlikeError
from beerlike.formats.ids import as_id, visible_files
from beerlike.formats.segments import SPOKEN_NOISE, Alignment, Segment
from beerlike.formats.text import decode_text, read_bytes, read_text
from beerlike.preparation.corpora.directory import DataDirectory
from beerlike.progress import log

AUDIO = "full_corpus_newsplit"
ALIGNMENTS = "forced_alignments_supervised_spkr/limsi-align"
TRAINING, DEVELOPMENT = "trn0.seg", "dev0.seg"

_DEVICE = "_samsung-SM-T530_mdw_elicit"
_NOT_PHONES = {".": SILENCE, "!": SPOKEN_NOISE}
# The utterance; left, centre and right phone; a number; the first frame; three state durations.
_ROW = re.compile(rb"(\S+)\s+\d+:.(.).\S*\s+\d+\s+(\d+)\s+(\d+)\s+(\d+)\s+(\d+)")
_WORD = re.compile(rb"#@ word=(\S+)")


def read_mboshi(root: Path) -> DataDirectory:
    """root: a copy of the published repository. Ids drop the recording device from the names."""
    folder = root / AUDIO if (root / AUDIO).is_dir() else root
    parts = [folder / "all"] if (folder / "all").is_dir() else [folder / "train", folder / "dev"]
    paths = {
        _short_id(path.stem): path.absolute()
        for part in parts
        if part.is_dir()
        for path in visible_files(part)
        if path.suffix.lower() == ".wav"
    }
    if not paths:
        raise BeerlikeError(
            f"{root}: has neither {AUDIO}/all/NAME.wav nor a wav.scp. "
            "Give the corpus in its published layout, or as a Kaldi directory."
        )
    utterances = tuple(
        file_utterance(paths[name], name, name.partition("_")[0], None) for name in sorted(paths)
    )
    texts = {name: path.with_suffix(".mb.cleaned") for name, path in paths.items()}
    transcripts = {name: read_text(path).split() for name, path in texts.items() if path.is_file()}
    references = _read_references(folder.absolute().parent / ALIGNMENTS)
    return DataDirectory(Corpus(utterances, str(root)), transcripts, {}, references)


def _short_id(name: str) -> str:
    return as_id(name.replace(_DEVICE, ""))


def _read_references(folder: Path) -> dict[str, Alignment]:
    """Phones and words of all that is aligned; and of the development set alone, if that is less.

    An utterance that both files hold takes the development set's rows.
    """
    training, development = (
        _read_alignments(path) if path.is_file() else {}
        for path in (folder / TRAINING, folder / DEVELOPMENT)
    )
    if not training:
        if not development:
            log.warning(
                "%s: has neither %s nor %s, so there is no reference to score against",
                *(folder, DEVELOPMENT, TRAINING),
            )
        return development
    whole = {name: rows | development.get(name, {}) for name, rows in training.items()}
    return whole | {f"dev-{name}": rows for name, rows in development.items()}


def _read_alignments(path: Path) -> dict[str, Alignment]:
    """The phones are single bytes of Latin-1, and the words between them are in UTF-8."""
    phones: Alignment = {}
    words: Alignment = {}
    word = None
    for number, line in enumerate(read_bytes(path).splitlines(), 1):
        if opening := _WORD.match(line):
            word = decode_text(opening[1], path)
        elif row := _ROW.fullmatch(line.strip()):
            name, letter = _short_id(row[1].decode("latin-1")), row[2].decode("latin-1")
            first, *durations = map(int, row.groups()[2:])
            # Frames count from 1 and their windows are 30 ms, so frame k's centre is k + 1/2.
            start, end = first / 100 if first > 1 else 0.0, (first + sum(durations)) / 100
            phones.setdefault(name, []).append(Segment(start, end, _NOT_PHONES.get(letter, letter)))
            spoken = words.setdefault(name, [])
            if word is None and spoken:
                spoken[-1] = spoken[-1]._replace(end=end)
            else:
                spoken.append(Segment(start, end, _NOT_PHONES.get(letter, word or letter)))
            word = None
        elif line.strip() and not line.startswith(b"#"):
            raise BeerlikeError(
                f"{path}, line {number}: is not a row of LIMSI's alignments. "
                "Restore the file as it was published, in Latin-1."
            )
    return {"phones.ctm": phones, "words.ctm": words}
