"""Synthetic utterances joined into one long recording."""

import numpy as np
import soundfile


def story(speech, path):
    """Writes the recording, and gives each utterance's words as (start, end, word)."""
    parts, words, start = [], [], 0.0
    for name, (waveform, rate) in speech.audio.items():
        parts += [waveform, np.resize(waveform[:1600], rate // 2)]
        words.append([(start + a, start + b, word) for a, b, word, _ in speech.words[name]])
        start += len(waveform) / rate + 0.5
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, np.concatenate(parts), rate)
    return words
