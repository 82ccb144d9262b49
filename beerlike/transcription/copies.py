"""The given phrases played slower and faster, which a large encoder hears as other voices."""

from collections.abc import Sequence
from functools import lru_cache

import scipy

from beerlike.corpus.records import Corpus, Recording, Utterance, Waveform
from beerlike.corpus.signal import RATE, read_signal
from beerlike.encoders.encoded import Rows
from beerlike.encoders.encoder import Encoder
from beerlike.features.mel import HOP
from beerlike.transcription.clips import Clip, Clips
from beerlike.transcription.letter_training import SpeltClip
from beerlike.transcription.transcriber import letter_features

_TENTHS = 9, 11  # Of a phrase's own length.


class Copies:
    """Two copies of each of `examples`, which are clips of `clips`. Their sound stays in memory."""

    def __init__(self, encoder: Encoder, clips: Clips, examples: Sequence[SpeltClip]) -> None:
        rows, whole = {row.id: row for row in clips.features.recordings}, lru_cache(1)(read_signal)
        utterances, self._of = [], {}
        for clip in sorted({each.clip for each in examples}):
            utterance, speaker = rows[clip.utterance].utterance, rows[clip.utterance].speaker
            sound = whole(utterance.recording).of(utterance)[HOP * clip.start : HOP * clip.stop]
            self._of[clip] = [clip]
            for tenths in _TENTHS:
                name, samples = f"{clip} {tenths}", scipy.signal.resample_poly(sound, tenths, 10)
                recording = Recording(name, Waveform(samples[:, None], RATE))
                utterances.append(Utterance(name, f"{speaker} {tenths}", recording))
                self._of[clip].append(Clip(name, 0, len(samples) // HOP))
        corpus = Corpus(tuple(utterances), "copies of the given phrases")
        self._clips = None
        if utterances:
            self._clips = Clips(letter_features(encoder, corpus, review=False))

    def beside(self, clips: Clips) -> Clips:
        """What reads both `clips` and the copies."""
        return clips if self._clips is None else _Joined(clips, self._clips)

    def varied(self, examples: Sequence[SpeltClip]) -> list[SpeltClip]:
        """Each example and its copies. It stands in for any that it lacks, to count as often."""
        if (copies := self._clips) is None:
            return list(examples)

        def fitting(example: SpeltClip, clip: Clip) -> SpeltClip:
            fits = clip.utterance in copies and len(copies.steps(clip)) >= len(example.letters)
            return example._replace(clip=clip) if fits else example

        return [
            fitting(each, clip)
            for each in examples
            for clip in self._of.get(each.clip, [each.clip] * (1 + len(_TENTHS)))
        ]


class _Joined(Clips):
    def __init__(self, clips: Clips, copies: Clips) -> None:
        self.features, self._copies = clips.features, copies
        self._steps = clips._steps | copies._steps

    def read(self, clip: Clip) -> Rows:
        return self._copies.read(clip) if clip.utterance in self._copies else super().read(clip)
