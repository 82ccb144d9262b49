"""Speech as a caller holds it: in a list, padded, packed or end to end."""

import zlib
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn.utils.rnn import PackedSequence, unpack_sequence


class Utterances(Sequence[np.ndarray]):
    """The frames of each utterance, (frames, dim), in whichever way a caller holds them.

    features: arrays or tensors, one each; a padded (utterances, frames, dim); a `PackedSequence`;
    or one (frames, dim) with all of them end to end. lengths: the frames of each that count.
    """

    def __init__(self, features: Any, lengths: Any = None) -> None:
        if isinstance(features, PackedSequence):
            features = unpack_sequence(features)
        elif isinstance(features, Mapping):
            features = list(features.values())
        elif not hasattr(features, "__getitem__"):
            features = list(features)
        if lengths is not None:
            given = torch.as_tensor(lengths, device="cpu").numpy()
            if ((lengths := given.astype(np.int64)) != given).any():
                raise ValueError("Give the lengths as whole numbers of frames, and not as shares.")
        if getattr(features, "ndim", None) == 2:
            ends = np.cumsum([0, *([len(features)] if lengths is None else lengths)]).tolist()
            if ends[-1] != len(features):
                raise ValueError(f"The lengths must add up to the {len(features)} frames.")
            features = [features[start:stop] for start, stop in pairwise(ends)]
        if lengths is not None and (lengths.shape != (len(features),) or (lengths < 0).any()):
            raise ValueError(
                f"Give one length, of 0 or more, for each of {len(features)} utterances."
            )
        self._features, self._lengths = features, lengths

    def __len__(self) -> int:
        return len(self._features)

    def __getitem__(self, index: Any) -> Any:
        frames = self.as_given(index)
        return frames.detach().float().cpu().numpy() if isinstance(frames, Tensor) else frames

    def as_given(self, index: int) -> np.ndarray | Tensor:
        """One utterance without its padding. A tensor stays one, and keeps its gradient."""
        frames = self._features[index]
        if self._lengths is None:
            return frames
        if len(frames) < (length := int(self._lengths[index])):
            raise ValueError(
                f"Utterance {index} has {len(frames)} frames, and a length of {length}."
            )
        return frames[:length]

    def digest(self) -> tuple[int, int] | None:
        """That of the first utterance with any frames."""
        return next((frames_digest(frames) for frames in self if len(frames)), None)

    @cached_property
    def lengths(self) -> np.ndarray:
        """(utterances,) frames in each."""
        known = getattr(self._features, "lengths", None) if self._lengths is None else self._lengths
        return np.array(
            [len(each) for each in self._features] if known is None else known, np.int64
        )


def frames_digest(frames: np.ndarray) -> tuple[int, int]:
    """Their dimensions and a checksum, by which they are known after any copying or padding."""
    frames = np.ascontiguousarray(frames, np.float32)
    return frames.shape[-1], zlib.crc32(frames.tobytes())
