"""The parts of the page that come from the audio: examples, spectra, passages and phrases."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, zip_longest
from typing import NamedTuple

import numpy as np

from beerlike.corpus.records import Recording, Waveform
from beerlike.corpus.signal import RATE, read_signal
from beerlike.features.loudness import measure_loudness
from beerlike.features.pitch import PitchAnalyser
from beerlike.formats.audio.stream import UnusableAudio
from beerlike.report.content import Content, ShownPhrase
from beerlike.report.excerpts import (
    Span,
    Specimen,
    across_voices,
    best_first,
    choose_utterances,
    fitting,
    read_spans,
)
from beerlike.report.media import decibels, sound_address, spectrogram_address
from beerlike.report.passages import apart, choose_passages, typical_stretches
from beerlike.report.speakers import SpeakerTurns

EXAMPLES_OF_A_UNIT = 5
EXAMPLES_OF_A_WORD = 2
EXAMPLES_OF_A_VOICE = 3
TOKENS_IN_A_SPECTRUM = 12
CONTEXT_SECONDS = 0.2
LONGEST_EXAMPLE = 1.5
PASSAGES = 3
# In base64 a second of FLAC takes at most 35 kB of the page, and one of MP3 about 7 kB.
SECONDS_OF_EXAMPLES = 300
SECONDS_OF_VOICES = 90
SECONDS_OF_PHRASES = 600

Groups = Mapping[str, Sequence[Specimen]]


class PlayedToken(NamedTuple):
    """A token to play. sound: a data address, which holds the seconds of `clip`."""

    token: Specimen
    clip: Span
    sound: str


class Passage(NamedTuple):
    """A stretch to look at, which has nothing more if its audio cannot be had.

    sound, picture: data addresses. pitch: in Hz every 10 ms, and 0 where the voice is off.
    """

    stretch: Specimen
    sound: str = ""
    picture: str = ""
    pitch: np.ndarray | None = None


class Listening(NamedTuple):
    """All that the page takes from the audio.

    units, words, voices: their examples. spectra: by unit, in dB from 0 to 8 kHz.
    phrases: the data address of each that found room.
    """

    units: dict[str, list[PlayedToken]]
    words: dict[str, list[PlayedToken]]
    voices: dict[str, list[PlayedToken]]
    spectra: dict[str, np.ndarray]
    passages: list[Passage]
    phrases: dict[Span, str]


def listen(
    content: Content,
    voices: SpeakerTurns,
    units: Groups,
    words: Groups,
    phrases: Iterable[ShownPhrase],
) -> Listening:
    """Choose what can be heard, and read it from the recordings.

    units, words: the tokens of those that the page shows. phrases: those most wanted first.
    """
    units, words = ranked(units, voices), ranked(words, voices)
    heard = choose_utterances(content.rows, [*units.values(), *words.values()], EXAMPLES_OF_A_UNIT)
    units, words = _within(units, heard), _within(words, heard)
    unit_tokens = first_of_each(units, EXAMPLES_OF_A_UNIT)
    word_tokens = first_of_each(words, EXAMPLES_OF_A_WORD)
    stretches = typical_stretches(content, voices)
    voice_tokens = of_each_voice(stretches, voices, heard)
    passages = choose_passages(stretches, voices, heard, PASSAGES)

    in_turn = _in_turn([*unit_tokens.values(), *word_tokens.values()])
    clips = {token: _with_context(token) for token in in_turn}
    exact = fitting(clips.values(), SECONDS_OF_EXAMPLES)
    voiced = fitting((each.span for each in _in_turn(voice_tokens.values())), SECONDS_OF_VOICES)
    said = fitting((Span(*phrase[:3]) for phrase in phrases), SECONDS_OF_PHRASES)
    middles = {
        name: list(map(_middle, tokens[:TOKENS_IN_A_SPECTRUM])) for name, tokens in units.items()
    }
    shown = [stretch.span for stretch in passages]
    spans = chain(exact, voiced, said, shown, *middles.values())
    sounds = read_spans(content.rows, spans, voices.muted)

    def addresses(spans: Iterable[Span], *, exact: bool) -> dict[Span, str]:
        return {span: sound_address(sounds[span], exact=exact) for span in spans if span in sounds}

    def examples(groups: Groups, known: Mapping[Span, str]) -> dict[str, list[PlayedToken]]:
        return {
            name: [
                PlayedToken(token, clip, known[clip])
                for token in tokens
                if (clip := clips.get(token, token.span)) in known
            ]
            for name, tokens in groups.items()
        }

    short = addresses(exact, exact=True)
    return Listening(
        examples(unit_tokens, short),
        examples(word_tokens, short),
        examples(voice_tokens, addresses(voiced, exact=False)),
        {
            name: np.mean([_spectrum(samples) for samples in found], axis=0)
            for name, group in middles.items()
            if (found := [sounds[span] for span in group if span in sounds])
        },
        [_passage(stretch, sounds.get(stretch.span)) for stretch in passages],
        addresses(said, exact=False),
    )


def ranked(groups: Groups, voices: SpeakerTurns) -> Groups:
    """Each group's best tokens first, without those of ignored voices unless it has no others."""
    return {
        name: best_first([each for each in tokens if each.voice not in voices.ignored] or tokens)
        for name, tokens in groups.items()
    }


def _within(groups: Groups, heard: set[str]) -> Groups:
    return {
        name: [token for token in tokens if token.utterance in heard]
        for name, tokens in groups.items()
    }


def first_of_each(groups: Groups, count: int) -> Groups:
    return {name: across_voices(tokens[: 4 * count], count) for name, tokens in groups.items()}


def of_each_voice(stretches: Sequence[Specimen], voices: SpeakerTurns, heard: set[str]) -> Groups:
    """Typical stretches of each voice, from utterances that are decoded anyway if it is in any."""
    own: dict[str, list[Specimen]] = {voice: [] for voice in voices.seconds}
    for stretch in sorted(stretches, key=lambda stretch: stretch.utterance not in heard):
        own[stretch.voice].append(stretch)
    return {voice: apart(found, EXAMPLES_OF_A_VOICE) for voice, found in own.items()}


def _in_turn(groups: Iterable[Sequence[Specimen]]) -> list[Specimen]:
    """Every group's first token, then every group's second, and so on."""
    return [token for tokens in zip_longest(*groups) for token in tokens if token]


def _with_context(token: Specimen) -> Span:
    start, end = token.segment.start, token.segment.end
    end = min(end, start + LONGEST_EXAMPLE) + CONTEXT_SECONDS
    return Span(token.utterance, max(start - CONTEXT_SECONDS, 0), end)


def _middle(token: Specimen) -> Span:
    start, end = token.segment.start, token.segment.end
    reach = min((end - start) / 4, 0.05)
    return Span(token.utterance, (start + end) / 2 - reach, (start + end) / 2 + reach)


def _spectrum(samples: np.ndarray) -> np.ndarray:
    """Windows shorter than a pitch period or two show formants, not harmonics."""
    levels = decibels(samples, window=96, hop=48, size=128)
    return 10 * np.log10(np.mean(10 ** (levels / 10), axis=0))


def _passage(stretch: Specimen, samples: np.ndarray | None) -> Passage:
    if samples is None:
        return Passage(stretch)
    return Passage(stretch, sound_address(samples), spectrogram_address(samples), _pitch(samples))


def _pitch(samples: np.ndarray) -> np.ndarray | None:
    signal = read_signal(Recording("passage", Waveform(samples[:, None], RATE)))
    try:
        loudness = measure_loudness(signal, PitchAnalyser.hop)
    except UnusableAudio:
        return None
    return PitchAnalyser().analyse(signal, loudness, [1.0])[0][:, 0]
