"""A stage trains something, given what the stages before it found. A plan is a list of stages."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import ClassVar, Generic, TypeVar

import torch

from beerlike.recognisers.front_end import FeatureFunction
from beerlike.storage.checkpoints import NO_CHECKPOINTS, Checkpoints

Speech = TypeVar("Speech")
Found = TypeVar("Found")


@dataclass(frozen=True)
class Context(Generic[Speech]):
    """What every stage of one run works with.

    corpus: a `Corpus` in discovery, and the transcribed languages in supervised training.
    function: the user's own callable from sound to features, if there is one.
    """

    corpus: Speech
    device: torch.device
    seed: int
    checkpoints: Checkpoints = NO_CHECKPOINTS
    function: FeatureFunction | None = None


class Stage(ABC, Generic[Speech, Found]):
    """One step of a plan. It holds the settings that it needs, and no others.

    An interrupted plan is run again from its first stage. So a stage draws from the seed alone,
    and keeps whatever is costly in its checkpoints.
    """

    folder: ClassVar[str] = ""
    """Its subfolder of the run's checkpoints. The stages that make the final model need none."""

    @abstractmethod
    def run(self, context: Context[Speech], found: Found) -> Found:
        """`found`, with what this stage adds to it or changes."""


def run_plan(plan: Iterable[Stage[Speech, Found]], context: Context[Speech], found: Found) -> Found:
    """Run the stages in turn, starting from `found`."""
    for stage in plan:
        own = replace(context, checkpoints=context.checkpoints.inside(stage.folder))
        found = stage.run(own, found)
    return found
