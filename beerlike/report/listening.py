"""The parts of the page that come from the audio: examples, mean spectra and spectrograms."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from beerlike.corpus.recordings_table import Row
from beerlike.corpus.signal import RATE
from beerlike.formats.segments import SILENCE, Alignment
from beerlike.report.excerpts import (
    Span,
    Specimen,
    across_speakers,
    best_first,
    choose_utterances,
    read_spans,
)
from beerlike.report.media import decibels, sound_address, spectrogram_address

EXAMPLES_OF_A_UNIT = 5
EXAMPLES_OF_A_WORD = 2
TOKENS_IN_A_SPECTRUM = 12
CONTEXT_SECONDS = 0.2
LONGEST_EXAMPLE = 1.5
PASSAGES = 3
PASSAGE_SECONDS = 4.0
# At 16 bits and in base64, these seconds are at most 13 MB of the page.
SECONDS_OF_EXAMPLES = 300


class Example(NamedTuple):
    """sound: a data address, in which the token lies between `start` and `end` seconds."""

    token: Specimen
    sound: str
    start: float
    end: float


class Passage(NamedTuple):
    """sound, picture: data addresses; empty where the audio cannot be had."""

    span: Span
    sound: str = ""
    picture: str = ""


class Listening(NamedTuple):
    """spectra: by unit, in dB from 0 to 8 kHz."""

    unit_examples: dict[str, list[Example]]
    word_examples: dict[str, list[Example]]
    spectra: dict[str, np.ndarray]
    passages: list[Passage]


def listen(
    rows: Mapping[str, Row],
    alignment: Alignment,
    units: Mapping[str, Sequence[Specimen]],
    words: Mapping[str, Sequence[Specimen]],
) -> Listening:
    """units, words: the tokens of those that the page shows."""
    ranked = [
        {name: best_first(tokens) for name, tokens in kind.items()} for kind in (units, words)
    ]
    heard = choose_utterances(rows, [*ranked[0].values(), *ranked[1].values()], EXAMPLES_OF_A_UNIT)
    units, words = (
        {
            name: [token for token in tokens if token.utterance in heard]
            for name, tokens in kind.items()
        }
        for kind in ranked
    )
    shown = [
        {name: across_speakers(tokens[: 4 * count], rows, count) for name, tokens in kind.items()}
        for kind, count in ((units, EXAMPLES_OF_A_UNIT), (words, EXAMPLES_OF_A_WORD))
    ]
    clips = _clips([tokens for kind in shown for tokens in kind.values()])
    middles = {
        name: list(map(_middle, tokens[:TOKENS_IN_A_SPECTRUM])) for name, tokens in units.items()
    }
    passages = _passages(
        rows, {name: alignment[name] for name in alignment if name in (heard or rows)}
    )
    spans = [*clips.values(), *(span for group in middles.values() for span in group)]
    sounds = read_spans(rows, spans + (passages if heard else []))

    def examples(tokens: Sequence[Specimen]) -> list[Example]:
        found = [(token, clips[token]) for token in tokens if clips.get(token) in sounds]
        return [_example(token, span, sounds[span]) for token, span in found]

    return Listening(
        {name: examples(tokens) for name, tokens in shown[0].items()},
        {name: examples(tokens) for name, tokens in shown[1].items()},
        {
            name: np.mean([_spectrum(samples) for samples in found], axis=0)
            for name, group in middles.items()
            if (found := [sounds[span] for span in group if span in sounds])
        },
        [
            Passage(span, sound_address(sounds[span]), spectrogram_address(sounds[span]))
            if span in sounds
            else Passage(span)
            for span in passages
        ],
    )


def _clips(groups: Sequence[Sequence[Specimen]]) -> dict[Specimen, Span]:
    """Each token with its context, a round at a time, for as long as the page has room."""
    clips, seconds = {}, 0.0
    for rank in range(EXAMPLES_OF_A_UNIT):
        for token in (tokens[rank] for tokens in groups if rank < len(tokens)):
            start, end = token.segment.start, token.segment.end
            end = min(end, start + LONGEST_EXAMPLE) + CONTEXT_SECONDS
            start = max(start - CONTEXT_SECONDS, 0)
            seconds += end - start
            if seconds <= SECONDS_OF_EXAMPLES:
                clips[token] = Span(token.utterance, start, end)
    return clips


def _example(token: Specimen, span: Span, samples: np.ndarray) -> Example:
    end = min(token.segment.end - span.start, len(samples) / RATE)
    return Example(token, sound_address(samples), token.segment.start - span.start, end)


def _middle(token: Specimen) -> Span:
    start, end = token.segment.start, token.segment.end
    reach = min((end - start) / 4, 0.05)
    return Span(token.utterance, (start + end) / 2 - reach, (start + end) / 2 + reach)


def _spectrum(samples: np.ndarray) -> np.ndarray:
    """Windows shorter than a pitch period or two show formants, not harmonics."""
    levels = decibels(samples, window=96, hop=48, size=128)
    return 10 * np.log10(np.mean(10 ** (levels / 10), axis=0))


def _passages(rows: Mapping[str, Row], alignment: Alignment) -> list[Span]:
    """A few stretches that open with speech, by different speakers where there are several."""
    openings = []
    for name, segments in alignment.items():
        speech = [segment for segment in segments if segment.label != SILENCE]
        share = max(1, min(PASSAGES // len(alignment), int(segments[-1].end / PASSAGE_SECONDS)))
        openings += [
            Specimen(name, speech[part * len(speech) // share]) for part in range(share) if speech
        ]
    spans = []
    for name, segment in across_speakers(openings, rows, PASSAGES):
        start = max(segment.start - CONTEXT_SECONDS, 0)
        spans.append(Span(name, start, min(start + PASSAGE_SECONDS, alignment[name][-1].end)))
    return list(dict.fromkeys(spans))
