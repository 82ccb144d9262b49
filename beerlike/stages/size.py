"""The limit on a model's size, past which a run is refused before it reads any sound."""

from beerlike.errors import BeerlikeError
from beerlike.models.blueprint import LoopSettings

MAX_GAUSSIANS = 100_000


def check_gaussians(limit: int, loop: LoopSettings, units: int, silences: int = 1) -> None:
    """Time and memory grow with the number of Gaussians, which is what `limit` bounds."""
    speech, silence = loop.speech, loop.silence
    count = units * speech.states * speech.gaussians + silences * silence.states * silence.gaussians
    if count > limit:
        raise BeerlikeError(
            f"the model would have {count:,} Gaussians ({units} units × {speech.states} states × "
            f"{speech.gaussians} gaussians, and {silence.states} × {silence.gaussians} for "
            f"silence), which is past the limit of {limit:,}. Make it smaller, or raise the key "
            "max_gaussians."
        )
