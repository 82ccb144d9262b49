"""The speech behind a result folder, as `words` hears it again."""

from pathlib import Path

import numpy as np
import torch

from beerlike.corpus.load import Reader
from beerlike.corpus.records import Corpus
from beerlike.errors import BeerlikeError
from beerlike.features.feature_set import FeatureSet, Piece
from beerlike.formats.segments import label_at
from beerlike.ipa import IpaDecoder
from beerlike.recognisers.loading import load_model
from beerlike.recognisers.recogniser import Recogniser
from beerlike.results.annotations import speaker_turns
from beerlike.results.folder import ResultFolder
from beerlike.words.input import WordsInput
from beerlike.words.joint import Acoustics
from beerlike.words.lexicon.spoken import DIMENSIONS, Spoken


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
    features = recogniser.prepare(_corpus(source.path, reader))
    _check_heard(source, features)
    return recogniser, Acoustics(loop, features, recogniser.segment)


def load_decoder(source: WordsInput) -> IpaDecoder | None:
    """What wrote a result's IPA, if its model has that."""
    annotators = load_model(source.path).annotators
    return next((each for each in annotators if isinstance(each, IpaDecoder)), None)


def load_spoken(source: WordsInput, device: torch.device, reader: Reader) -> Spoken:
    """What the encoder that drafted a result hears under its sounds."""
    if (drafter := load_decoder(source)) is None:
        raise BeerlikeError(f"{source.path}: its model has no encoder.")
    drafter.to(device)
    encoder, corpus = drafter.encoder, _corpus(source.path, reader)

    def cues(frames: np.ndarray, _: Piece) -> np.ndarray:
        assert encoder.discriminants is not None
        discriminants = encoder.discriminants(frames)[:, :DIMENSIONS]
        return np.hstack([encoder.edges(frames)[:, 1:], discriminants])

    heard = encoder.hear(corpus).frames.map(cues)
    _check_heard(source, heard)
    turns = speaker_turns(corpus.turns, heard.recordings)
    speakers = [label_at(turns[name], units[0].start) for name, units in source.stretches]
    return Spoken.of(source.stretches, speakers, heard.by_utterance(heard), heard.frame_shift)


def _corpus(folder: Path, reader: Reader) -> Corpus:
    result = ResultFolder(folder, reader.allow_commands)
    rows = result.recordings()
    if any(row.kept and row.utterance.recording.source is None for row in rows):
        raise BeerlikeError(
            f"{folder}: its speech was in memory, or comes from commands, which need "
            "--allow-commands."
        )
    return result.corpus(rows)


def _check_heard(source: WordsInput, features: FeatureSet) -> None:
    if lost := sorted(set(source.units or ()) - {piece.utterance for piece in features.pieces}):
        raise BeerlikeError(f"{source.path}: the speech of '{lost[0]}' can no longer be read.")
