"""Waveforms and feature matrices that are already in memory."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from beerlike.corpus.records import UNKNOWN_SPEAKER, Recording, Utterance, Waveform
from beerlike.errors import BeerlikeError
from beerlike.formats.audio.stream import RATES
from beerlike.formats.ids import as_id


def read_arrays(items: Mapping[Any, Any], channel: int | None) -> list[Utterance]:
    """items: by id, either all `(waveform, rate)` or all (frames, dim) matrices."""
    utterances = {}
    for key, item in items.items():
        name = as_id(str(key))
        if not name or name in utterances:
            raise BeerlikeError(f"the id '{name}' is empty or is used twice. Rename it.")
        source = _waveform(name, *item) if is_waveform(item) else _matrix(name, item)
        utterances[name] = Utterance(name, UNKNOWN_SPEAKER, Recording(name, source, channel))
    if len({utterance.recording.has_sound for utterance in utterances.values()}) > 1:
        raise BeerlikeError("the input mixes waveforms with feature matrices. Give one kind.")
    return list(utterances.values())


def is_waveform(item: object) -> bool:
    return isinstance(item, tuple | list) and len(item) == 2 and isinstance(item[1], Real)


def as_array(values: Any, name: str) -> np.ndarray:
    """float32 from an array, nested lists or a tensor on any device."""
    if hasattr(values, "detach"):
        values = values.detach().float().cpu().numpy()
    try:
        return np.asarray(values, np.float32)
    except (TypeError, ValueError) as error:
        raise BeerlikeError(f"{name}: is not an array of numbers ({error}).") from error


def _waveform(name: str, values: Any, rate: float) -> Waveform:
    """torchaudio puts channels first and soundfile puts them last: the longer axis is time."""
    samples = as_array(values, name)
    if samples.ndim not in (1, 2) or not RATES.start <= rate < RATES.stop:
        raise BeerlikeError(
            f"{name}: has shape {samples.shape} and a rate of {rate}. "
            "Give (samples,) or (channels, samples), and the rate in Hz."
        )
    samples = np.atleast_2d(samples)
    channels_first = 0 < len(samples) <= samples.shape[1] or samples.shape[1] == 0
    return Waveform(samples.T if channels_first else samples, round(rate))


def _matrix(name: str, values: Any) -> np.ndarray:
    matrix = as_array(values, name)
    if matrix.ndim != 2:
        raise BeerlikeError(
            f"{name}: has shape {matrix.shape}. Give features as (frames, dimensions), "
            "or sound as a pair (waveform, sample_rate)."
        )
    return matrix
