"""An invented language and its speakers: speech-like audio whose phones and words are known."""

import io
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import soundfile

from beerlike.choices import SILENCE
from beerlike.corpus.formants import CONSONANTS, RATE, VOWELS, Sound, Voice, formant_speech
from beerlike.formats import kaldi
from beerlike.formats.ctm import write_ctm
from beerlike.formats.segments import Alignment, Segment
from beerlike.storage.atomic import write_bytes

VOCABULARY = 40


@dataclass(frozen=True)
class SyntheticSpeech:
    """Everything is by utterance id, but for `lexicon`, which has each word's phones.

    audio: (waveform, rate). phones covers each utterance; words leaves out the pauses.
    """

    lexicon: dict[str, tuple[str, ...]]
    audio: dict[str, tuple[np.ndarray, int]] = field(default_factory=dict)
    speakers: dict[str, str] = field(default_factory=dict)
    phones: Alignment = field(default_factory=dict)
    words: Alignment = field(default_factory=dict)

    def write(self, folder: Path) -> Path:
        """Make `folder` a Kaldi data directory, with lexicon.txt, phones.ctm and words.ctm."""
        paths = {name: f"audio/{speaker}/{name}.wav" for name, speaker in self.speakers.items()}
        for name, (waveform, rate) in self.audio.items():
            content = io.BytesIO()
            soundfile.write(content, waveform, rate, format="WAV", subtype="PCM_16")
            write_bytes(folder / paths[name], content.getvalue())
        tables = {
            "wav.scp": paths,
            "utt2spk": self.speakers,
            "text": {
                name: " ".join(word.label for word in words) for name, words in self.words.items()
            },
            "lexicon.txt": {word: " ".join(phones) for word, phones in self.lexicon.items()},
        }
        for name, table in tables.items():
            kaldi.write_keyed(folder / name, table)
        write_ctm(folder / "phones.ctm", self.phones)
        write_ctm(folder / "words.ctm", self.words)
        return folder


def synthesise(
    seconds: float, *, language: int = 0, speakers: int = 3, seed: int = 0
) -> SyntheticSpeech:
    """At least `seconds` of utterances, each about 2.5 s long, by speakers who take turns.

    language: decides the 15 phones, their accent, the words and the voices.
    seed: decides what is said, and how.
    """
    sounds, lexicon, voices = _invent_language(np.random.default_rng([0, language]), speakers)
    rng = np.random.default_rng([1, language, seed])
    speech = SyntheticSpeech(lexicon)
    while seconds > 0:
        number = len(speech.audio)
        speaker = f"speaker{number % speakers + 1}"
        name = f"{speaker}_{number:04d}"
        phones, speech.words[name] = _sentence(lexicon, rng)
        speech.audio[name] = formant_speech(phones, sounds, voices[number % speakers], rng), RATE
        speech.phones[name], speech.speakers[name] = phones, speaker
        seconds -= phones[-1].end
    return speech


def _invent_language(
    rng: np.random.Generator, speakers: int
) -> tuple[dict[str, Sound], dict[str, tuple[str, ...]], list[Voice]]:
    corners, others = list(VOWELS)[:3], list(VOWELS)[3:]
    vowels = corners + rng.permutation(others)[:2].tolist()
    consonants = rng.permutation(list(CONSONANTS))[:10].tolist()
    sounds = {
        name: sound._replace(formants=tuple(sound.formants * rng.normal(1, 0.03, 3)))
        for name, sound in (VOWELS | CONSONANTS).items()
    }
    lexicon: dict[str, tuple[str, ...]] = {}
    while len(lexicon) < VOCABULARY:
        syllables = rng.choice([1, 2, 3], p=[0.2, 0.55, 0.25])
        phones = tuple(str(rng.choice(kind)) for kind in [consonants, vowels] * syllables)
        lexicon["".join(phones)] = phones
    heights = rng.permutation((np.arange(speakers) + rng.random(speakers)) / speakers)
    return sounds, lexicon, [Voice(100 + 90 * height, 0.95 + 0.1 * height) for height in heights]


def _sentence(
    lexicon: dict[str, tuple[str, ...]], rng: np.random.Generator
) -> tuple[list[Segment], list[Segment]]:
    """Phones and words, with times on a 10 ms grid. Word frequencies follow Zipf's law."""
    phones: list[Segment] = []
    words: list[Segment] = []

    def say(label: str, shortest: int, longest: int) -> None:
        start = phones[-1].end if phones else 0.0
        phones.append(
            Segment(start, round(start + int(rng.integers(shortest, longest)) / 100, 2), label)
        )

    weights = 1 / np.arange(3, len(lexicon) + 3)
    say(SILENCE, 15, 40)
    for word in rng.choice(list(lexicon), rng.integers(3, 7), p=weights / weights.sum()).tolist():
        if words and rng.random() < 0.1:
            say(SILENCE, 15, 35)
        start = phones[-1].end
        for phone in lexicon[word]:
            say(phone, *((8, 16) if phone in VOWELS else (6, 12)))
        words.append(Segment(start, phones[-1].end, word))
    say(SILENCE, 15, 40)
    return phones, words
