"""Who speaks when in a result: the voices that were found, or else the input's own speakers."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from beerlike.corpus.recordings_table import Row, corpus_of
from beerlike.corpus.records import UNKNOWN_SPEAKER, Corpus
from beerlike.formats.segments import Alignment, Segment
from beerlike.results.annotations import Annotations
from beerlike.results.files import SPEAKERS
from beerlike.results.tiers import read_tier, written_tiers


def speaker_turns(found: Alignment, recordings: Sequence[Row]) -> Alignment:
    """The turns of every utterance. One that has none in `found` is its speaker's throughout."""
    return {
        row.id: found.get(row.id) or [Segment(0.0, round(row.duration, 6), row.speaker)]
        for row in recordings
        if row.kept
    }


def voices_tier(corpus: Corpus, recordings: Sequence[Row]) -> Annotations:
    """The tier of speakers, if any voices of `corpus` had to be found."""
    turns = corpus.turns and speaker_turns(corpus.turns, recordings)
    return Annotations({SPEAKERS.name: turns} if turns else {})


def stored_corpus(folder: Path, recordings: Sequence[Row]) -> Corpus:
    """These utterances of a result, to read again with the voices that it found in them."""
    corpus = corpus_of(recordings, folder)
    tier = read_tier(folder, SPEAKERS) if SPEAKERS in written_tiers(folder) else {}
    turns = {
        each.id: tier[each.id]
        for each in corpus.utterances
        if any(turn.label != each.speaker for turn in tier.get(each.id, ()))
    }
    # As they were read at first, so that a model knows the corpus that it has adapted to.
    utterances = (
        each._replace(speaker=UNKNOWN_SPEAKER) if each.id in turns else each
        for each in corpus.utterances
    )
    return replace(corpus, utterances=tuple(utterances), turns=turns)
