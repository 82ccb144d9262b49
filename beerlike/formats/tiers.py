"""Tiers of segments: picking one by name, and making one cover its audio."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from beerlike.choices import SILENCE
from beerlike.errors import BeerlikeError
from beerlike.formats.segments import Segment

SILENT_LABELS = ("", "h#")
# Times are often rounded to 10 ms, start and duration apart, which leaves a step between rows.
NEARLY = 0.0101
LONGEST = 7 * 24 * 3600.0


class MissingTierError(BeerlikeError):
    """No tier of the file answers to the name."""


class Tier(NamedTuple):
    """segments: None for a tier of points, which has no intervals."""

    name: str
    segments: list[Segment] | None


def choose_tier(path: Path, tiers: Sequence[Tier], name: str | None, usual: str) -> list[Segment]:
    """The tier called `name`. Without a name: the only one with intervals, or that for `usual`."""
    listing = ", ".join(f"{number} '{tier.name}'" for number, tier in enumerate(tiers, 1))
    if name is None:
        found = [tier for tier in tiers if tier.segments is not None]
        if len(found) > 1:
            spellings = (usual, usual.removesuffix("s"))
            found = [tier for tier in found if tier.name.strip().lower() in spellings]
    else:
        found = [tier for tier in tiers if tier.name.strip() == name.strip()]
        if not found and name.isdecimal() and 1 <= int(name) <= len(tiers):
            found = [tiers[int(name) - 1]]
    if len(found) > 1:
        raise BeerlikeError(
            f"{path}: {len(found)} tiers are called '{found[0].name}'. Its tiers are {listing}; "
            "pick one by its number with --tier, or rename it."
        )
    if not found:
        cause = "which tier holds the labels?" if name is None else f"has no tier '{name}'."
        remedy = f"Its tiers are {listing}; pick one with --tier." if tiers else "It has no tiers."
        raise MissingTierError(f"{path}: {cause} {remedy}")
    if found[0].segments is None:
        raise BeerlikeError(
            f"{path}: the tier '{found[0].name}' has points and no intervals. Its tiers are "
            f"{listing}; pick another with --tier."
        )
    return found[0].segments


def tile(segments: Iterable[Segment], end: float = 0.0) -> list[Segment]:
    """Cover the time from 0 to the last segment's end, or to `end` if that is later.

    Gaps and blank labels become silence, and edges that nearly meet do meet. Segments that
    really overlap raise a ValueError.
    """
    tiled: list[Segment] = []
    reached = 0.0
    for start, stop, label, confidence in sorted(segments, key=lambda segment: segment[:2]):
        if not start <= stop <= LONGEST:
            raise ValueError(f"'{label}' cannot last from {start:g} to {stop:g} s")
        if stop == start or stop <= 0:
            continue
        if tiled and start < reached - NEARLY:
            raise ValueError(f"'{tiled[-1].label}' and '{label}' overlap at {start:g} s")
        if start > reached + NEARLY:
            tiled.append(Segment(reached, start, SILENCE))
        elif not tiled:
            start = 0.0
        elif start <= tiled[-1].start:
            start = tiled.pop().start
        elif start != reached:
            tiled[-1] = tiled[-1]._replace(end=start)
        label = label.strip()
        tiled.append(Segment(start, stop, SILENCE if label in SILENT_LABELS else label, confidence))
        reached = stop
    if end > reached + NEARLY or (end > 0 and not tiled):
        tiled.append(Segment(reached, end, SILENCE))
    elif end > reached:
        tiled[-1] = tiled[-1]._replace(end=end)
    return tiled
