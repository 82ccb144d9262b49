"""The states and transitions of one unit."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from beerlike.settings import Section

START, END = -1, -2

Arc: TypeAlias = tuple[int | Literal["start"], int | Literal["end"], float]


class Topology(Section):
    """A unit's HMM: left to right unless `arcs` says otherwise."""

    states: int = Field(3, ge=1, le=100)
    """Emitting states."""
    gaussians: int = Field(4, ge=1, le=1024)
    """Diagonal Gaussians in each state."""
    self_loop: float = Field(0.75, gt=0, lt=1)
    """The probability of staying in a state."""
    shape: Literal["left-to-right", "connected"] = "left-to-right"
    """`connected` lets each state but the last go to any state but the first, and only the
    inner ones to the last."""
    arcs: tuple[Arc, ...] | None = None
    """Any other shape, as `[from, to, probability]`, with states from 0, `start` and `end`."""

    def completed(self, given: Mapping[str, Any]) -> dict[str, Any]:
        values = super().completed(given)
        if given.get("arcs") and "states" not in given:
            # The arcs were written for their own states, whatever the default has.
            values.pop("states", None)
        return values

    def transitions(self) -> list[tuple[int, int, float]]:
        """(from, to, probability), with START and END for the unit's two ends."""
        if self.arcs is not None:
            return [
                (START if source == "start" else source, END if target == "end" else target, weight)
                for source, target, weight in self.arcs
            ]
        arcs = [(START, 0, 1.0)]
        for state in range(self.states):
            targets = self._successors(state)
            arcs.append((state, state, self.self_loop))
            arcs += [(state, target, (1 - self.self_loop) / len(targets)) for target in targets]
        return arcs

    def least_frames(self) -> int | None:
        """The length of the shortest path through the unit; None if there is no path."""
        arcs, reached = self.transitions(), {START}
        for frames in range(self.states + 1):
            reached = {target for source, target, _ in arcs if source in reached}
            if END in reached:
                return frames
        return None

    def _successors(self, state: int) -> list[int]:
        last = self.states - 1
        if state == last:
            return [END]
        if self.shape == "left-to-right" or self.states < 3:
            return [state + 1]
        return [other for other in range(1, last + (state > 0)) if other != state]

    @model_validator(mode="after")
    def _check_arcs(self) -> Self:
        for source, target, probability in self.arcs or ():
            arc = f"arc [{source}, {target}, {probability}]"
            if any(isinstance(end, int) and not 0 <= end < self.states for end in (source, target)):
                raise ValueError(f"{arc} names a state outside 0 to {self.states - 1}")
            if (source, target) == ("start", "end"):
                raise ValueError(f"{arc} skips the unit; a unit must last at least one frame")
            if not 0 < probability <= 1:
                raise ValueError(f"{arc} needs a probability above 0 and at most 1")
        totals: dict[int, float] = defaultdict(float)
        for origin, _, probability in self.transitions():
            totals[origin] += probability
        for state in (START, *range(self.states)):
            if abs(totals[state] - 1) > 1e-3:
                name = "start" if state == START else f"state {state}"
                raise ValueError(f"the arcs from {name} sum to {totals[state]:g}; make it 1")
        if self.least_frames() is None:
            raise ValueError("no arcs lead from start to end; add an arc to `end`")
        return self
