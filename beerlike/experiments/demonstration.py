"""The main job from end to end, on speech that we synthesise and so can score."""

from pathlib import Path
from typing import Any

from beerlike.corpus.synthetic import synthesise
from beerlike.progress import log
from beerlike.report import write_report
from beerlike.scoring.score import score
from beerlike.units import discover

SECONDS = 180


def demo(folder: Path, *, model: str | None = None) -> tuple[dict[str, Any], Path]:
    """The scores, with the baseline's, and the report's path. An earlier demo is replaced."""
    log.info("synthesising %g minutes of an invented language", SECONDS / 60)
    speech = synthesise(SECONDS).write(folder / "synthetic-speech")
    result, phones = folder / "synthetic-units", speech / "phones.ctm"
    discover(speech, result, model=model, force=True)
    return score(phones, result, baseline=True), write_report(result, phones)
