"""Notice a result in which one label has taken nearly all of the speech."""

from collections import defaultdict

from beerlike.choices import SILENCE
from beerlike.formats.segments import Alignment
from beerlike.progress import log

_MOST_OF_SPEECH = 0.8
_LEAST_SPEECH = 0.01
_FEWEST_UNITS = 4


def warn_of_collapse(units: Alignment, allowed: int) -> None:
    """allowed: how many units the model could have used. With very few, one may well prevail."""
    seconds: dict[str, float] = defaultdict(float)
    for segments in units.values():
        for start, end, label, _ in segments:
            seconds[label] += end - start
    silence, speech = seconds.pop(SILENCE, 0.0), sum(seconds.values())
    if speech <= _LEAST_SPEECH * silence:
        cause = "nearly all of it is silence"
    elif allowed >= _FEWEST_UNITS and max(seconds.values()) > _MOST_OF_SPEECH * speech:
        cause = f"one unit has {max(seconds.values()) / speech:.0%} of the speech"
    else:
        return
    log.warning(
        "the result has collapsed: %s. The input may be too short, or not speech, or its features "
        "may hold bad numbers; `beerlike check` looks for such faults.",
        cause,
    )
