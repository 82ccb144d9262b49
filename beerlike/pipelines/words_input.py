"""What `words` reads: a result folder, timed labels, or text."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path

import torch

from beerlike.corpus.load import Reader
from beerlike.corpus.recordings_table import corpus_of
from beerlike.errors import BeerlikeError
from beerlike.formats.labels import read_labels
from beerlike.formats.segments import Alignment
from beerlike.formats.symbols import has_times, read_utterances, split_characters
from beerlike.lexicon.stretches import Stretch, cut_at_pauses, from_lines
from beerlike.progress import log
from beerlike.results.files import UNITS
from beerlike.results.records import RUN
from beerlike.results.tiers import read_tier, written_tiers
from beerlike.systems.loading import load_model
from beerlike.systems.recogniser import Recogniser
from beerlike.training.joint.acoustics import Acoustics


@dataclass(frozen=True)
class WordsInput:
    """units: None for text. lines: how many the text has, blank ones included."""

    path: Path
    stretches: list[Stretch]
    units: Alignment | None = None
    lines: int = 0

    @property
    def is_result(self) -> bool:
        return (self.path / RUN).is_file() and (self.path / str(UNITS.confidences)).is_file()

    def fingerprint(self) -> str:
        content = json.dumps([self.stretches, self.lines], ensure_ascii=True)
        return hashlib.sha256(content.encode()).hexdigest()


def read_input(path: Path, *, tokens: bool) -> WordsInput:
    if has_times(path):
        if path.is_dir() and not (UNITS in written_tiers(path) or (path / UNITS.file).is_file()):
            raise BeerlikeError(
                f"{path}: holds no units.ctm. Give the output folder of `beerlike discover`, a "
                "CTM file or a text file. For recordings, run `beerlike discover --words`."
            )
        units = read_tier(path, UNITS) if path.is_dir() else read_labels(path)
        return WordsInput(path, cut_at_pauses(units), units)
    lines = read_utterances(path, tokens=tokens)
    if not tokens and any(len(line.split()) > 1 for line in lines):
        log.warning("%s: its spaces are ignored; if they part the symbols, add --tokens", path)
    stretches = from_lines(list(map(str.split if tokens else split_characters, lines)))
    if not stretches:
        raise BeerlikeError(f"{path}: holds no text. Write an utterance a line.")
    return WordsInput(path, stretches, lines=len(lines))


def load_acoustics(
    source: WordsInput, device: torch.device, reader: Reader
) -> tuple[Recogniser, Acoustics]:
    """The model of a result folder, set to learn from that folder's speech."""
    if not source.is_result:
        raise BeerlikeError(f"{source.path}: is not a result folder, with a model and its speech.")
    recogniser = load_model(source.path).to(device)
    loop = recogniser.trainable_loop
    if loop is None:
        raise BeerlikeError(f"{source.path}: its model is not a phone loop that can learn.")
    rows = reader.recordings(source.path)
    if any(row.kept and row.utterance.recording.source is None for row in rows):
        raise BeerlikeError(
            f"{source.path}: its speech was in memory, or comes from commands, which need "
            "--allow-commands."
        )
    features = recogniser.prepare(corpus_of(rows, source.path))
    if lost := sorted(set(source.units or ()) - {piece.utterance for piece in features.pieces}):
        raise BeerlikeError(f"{source.path}: the speech of '{lost[0]}' can no longer be read.")
    return recogniser, Acoustics(loop, features, recogniser.transcribe)
