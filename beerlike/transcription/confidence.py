"""The share of a draft's characters that is likely to be wrong, with no transcript to judge by.

Errors rise in step with the network's doubt, whether that comes of noise, a narrow band or a new
voice. So one factor turns doubt into errors, and held-out phrases tell what it is.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import entr

from beerlike.corpus.alphabet import SPACE
from beerlike.scoring.text import text_errors
from beerlike.transcription.clips import Clip

# The power of the language model's surprise: unlikely spellings are often wrong ones.
_SURPRISE_POWER = 0.75
# The usual errors for each unit of doubt, and the characters of trials that this counts for.
_USUAL_FACTOR, _USUAL_CHARACTERS = 1.1, 400


class Trial(NamedTuple):
    """A given phrase, and how it was drafted by a model that had not yet learnt it."""

    clip: Clip
    text: str
    draft: str
    doubt: float


def doubt(posteriors: np.ndarray, written: np.ndarray, log_shares: np.ndarray) -> float:
    """The entropy of the letters in each step of speech, scaled by how odd the spelling is.

    posteriors: (steps, pdfs), the loop's. written: the language model's log-probability of each
    letter of the draft. log_shares: (letters,), which say what is odd in a script of this size.
    """
    letters = posteriors[:, 0::2] + posteriors[:, 1::2]
    entropy = entr(letters).sum() / max(len(letters) - letters[:, SPACE].sum(), 1)
    surprise = max(-written.mean(), 0) / max(entr(np.exp(log_shares)).sum(), 1e-3)
    return float(entropy * surprise**_SURPRISE_POWER)


def error_factor(trials: Sequence[Trial]) -> float:
    """The share of wrong characters for each unit of doubt. A few trials move it only a little."""
    trials = [each for each in trials if each.draft and each.doubt]
    if not trials:
        return _USUAL_FACTOR
    errors = text_errors((each.text, each.draft) for each in trials)
    mean = np.average([each.doubt for each in trials], weights=[len(each.draft) for each in trials])
    trust = errors.characters / (errors.characters + _USUAL_CHARACTERS)
    return float(trust * errors.cer / 100 / mean + (1 - trust) * _USUAL_FACTOR)
