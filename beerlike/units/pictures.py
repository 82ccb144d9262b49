"""Pictures of a model: the units of a subspace, one unit's HMM, and the bound over a run."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import torch

from beerlike.core.graphs.topology import END, START
from beerlike.core.kernels.devices import CPU
from beerlike.core.kernels.modes import seeded
from beerlike.core.parameters.parameter import outermost
from beerlike.core.parameters.subspace import SubspaceParameter
from beerlike.core.phone_loop import PhoneLoop
from beerlike.core.trainer import Epoch
from beerlike.errors import BeerlikeError, import_extra
from beerlike.recognisers.loading import ModelSource, as_model
from beerlike.recognisers.result import Result
from beerlike.results.files import EPOCHS
from beerlike.results.folder import ResultFolder

Run = Sequence[Epoch] | Result | str | PathLike[str]

_DRAWS = 2000
# Two names are not written closer than this share of the picture's width and height.
_NAME_ROOM = np.array([0.045, 0.035])


@torch.no_grad()
def plot_subspace(model: PhoneLoop | ModelSource, *, axes: Any = None) -> Any:
    """Draw a subspace's units at the two principal components of their embeddings e.

    Languages have a colour each. It gives the matplotlib figure; `axes` are those to draw in.
    """
    loop = _loop_of(model)
    banks = outermost(loop.emissions, lambda module: isinstance(module, SubspaceParameter))
    if not banks:
        raise BeerlikeError("the model has no subspace to draw. Give an SHMM or an H-SHMM.")
    bank, names = banks[0], loop.inventory.names
    first = _first_unit(loop, bank)
    shown = loop.active[first : first + len(bank.embeddings.mean)].cpu().numpy()
    embeddings = np.pad(bank.embeddings.mean.numpy(force=True), ((0, 0), (0, 1)))
    centred = embeddings - embeddings[shown].mean(0)
    _, sizes, directions = np.linalg.svd(centred[shown])
    points, shares = centred @ directions[:2].T, np.append(sizes**2, 0) / (sizes**2).sum()
    languages = np.repeat(np.arange(len(bank.units_per_language)), bank.units_per_language)

    axes = axes or _figure(7, 5.5)[1]
    colours = {"c": languages[shown] % 20, "cmap": "tab20", "vmin": 0, "vmax": 19}
    axes.scatter(*points[shown].T, s=18 if shown.sum() < 300 else 6, **colours)
    room, named = _NAME_ROOM * np.ptp(points[shown], axis=0), np.empty((0, 2))
    for unit in np.flatnonzero(shown):
        if not (abs(named - points[unit]) < room).all(1).any():
            place = {"xytext": (3, 2), "textcoords": "offset points"}
            axes.annotate(names[first + unit], points[unit], size=9, parse_math=False, **place)
            named = np.vstack([named, points[unit]])
    axes.set(
        title=f"{shown.sum()} units in a subspace of {bank.subspace.dim} dimensions",
        xlabel=f"first principal component of e ({shares[0]:.0%} of the variance)",
        ylabel=f"second ({shares[1]:.0%})",
    )
    return axes.figure


@torch.no_grad()
def plot_unit(model: PhoneLoop | ModelSource, unit: int | str) -> Any:
    """Draw one unit's HMM: its states and transitions, above the frames that each state emits.

    unit: its name, or its number from 0. It gives the matplotlib figure.
    """
    loop = _loop_of(model)
    inventory = loop.inventory
    number = inventory.names.index(unit) if unit in inventory.names else unit
    if isinstance(number, str) or not 0 <= number < len(inventory):
        raise BeerlikeError(f"the model has no unit {unit!r}. It has {' '.join(loop.classes)}.")
    pdfs = range(*inventory.first_pdfs[number : number + 2])
    can_draw = hasattr(loop.emissions, "sample")
    figure, (above, *below) = _figure(8, 3 + 3 * can_draw, 1 + can_draw)
    own = slice(*inventory.first_transitions[number : number + 2])
    probabilities = loop.transitions.expectation().exp().tolist()[own]
    _draw_states(above, len(pdfs), inventory.sources[own], inventory.targets[own], probabilities)
    above.set_title(f"unit {inventory.names[number]}", parse_math=False)
    for axes in below:
        for state, pdf in enumerate(pdfs):
            with seeded(0, CPU):
                frames = loop.emissions.sample(torch.full((_DRAWS,), pdf).to(loop.active.device))
            mean, spread = frames.mean(0).numpy(force=True), frames.std(0).numpy(force=True)
            axes.plot(mean, color=f"C{state}", marker=".", label=f"state {state}")
            band = np.arange(len(mean)), mean - spread, mean + spread
            axes.fill_between(*band, color=f"C{state}", alpha=0.15, linewidth=0)
        axes.set(xlabel="dimension of the features", ylabel="mean ± standard deviation")
        axes.locator_params(axis="x", integer=True)
        axes.legend()
    return figure


def plot_bound(runs: Run | Mapping[str, Run], *, axes: Any = None) -> Any:
    """Draw the bound over the epochs of a run, or of several in a dict by name.

    A run is what `Trainer.run` returns, a `Result`, or its folder. It gives the matplotlib figure.
    """
    axes = axes or _figure(6, 4)[1]
    for name, run in (runs if isinstance(runs, Mapping) else {"": runs}).items():
        rows: Sequence[Mapping[str, Any]]
        if isinstance(run, str | PathLike):
            rows = ResultFolder(Path(run)).table(EPOCHS)
        else:
            rows = run.epochs if isinstance(run, Result) else [epoch.row() for epoch in run]
        if not rows:
            raise BeerlikeError(f"{name or run}: has no epochs to draw. Give a finished training.")
        numbers, bounds = ([float(row[key]) for row in rows] for key in ("epoch", "elbo"))
        axes.plot(numbers, bounds, marker="o", markersize=4, label=name)
    axes.set(xlabel="epoch", ylabel="ELBO, in nats a frame")
    axes.locator_params(axis="x", integer=True)
    if isinstance(runs, Mapping):
        axes.legend()
    return axes.figure


def _draw_states(
    axes: Any, states: int, sources: np.ndarray, targets: np.ndarray, probabilities: list[float]
) -> None:
    """The states in a row. Arcs that skip a state bend above it, and those that go back below."""
    places = {START: -1, END: states} | {state: state for state in range(states)}
    for state, x in places.items():
        label, colour = {START: "start", END: "end"}.get(state), f"C{max(state, 0)}"
        circle = {"boxstyle": "circle,pad=0.6", "facecolor": "white", "edgecolor": colour}
        box = None if label else circle | {"linewidth": 2}
        axes.text(x, 0, label or str(state), ha="center", va="center", bbox=box, zorder=3)
    for source, target, probability in zip(sources, targets, probabilities, strict=True):
        start, end = places[source], places[target]
        if start == end:
            ends, bend, height = ((start - 0.1, 0.1), (end + 0.1, 0.1)), -2.2, 0.42
        else:
            bend = 0 if end == start + 1 else -0.55 if end > start else -0.4
            ends, height = ((start, 0), (end, 0)), -bend * (end - start) / 2 + 0.08 * (bend == 0)
        gap = 0 if start == end else 18
        arrow = {"arrowstyle": "-|>", "color": "0.35", "shrinkA": gap, "shrinkB": gap}
        arrow["connectionstyle"] = f"arc3,rad={bend}"
        axes.annotate("", ends[1], ends[0], arrowprops=arrow)
        paper = {"facecolor": "white", "linewidth": 0, "pad": 1}
        text = f"{probability:.2f}"
        axes.text((start + end) / 2, height, text, ha="center", va="center", size=9, bbox=paper)
    reach = max(
        abs(places[target] - places[source])
        for source, target in zip(sources, targets, strict=True)
    )
    axes.set(xlim=(-1.4, states + 0.4), ylim=(-0.2 * reach - 0.15, 0.3 * reach + 0.3))
    axes.set_aspect("equal")
    axes.axis("off")


def _first_unit(loop: PhoneLoop, bank: SubspaceParameter) -> int:
    """The unit at which a bank begins, among the mixtures that lie end to end."""
    pdfs = 0
    for other, shape in zip(
        *(getattr(loop.emissions, key, ()) for key in ("banks", "shapes")), strict=True
    ):
        if bank in other.modules():
            break
        pdfs += shape[:-1].numel()
    return int(loop.inventory.pdf_units[pdfs])


def _loop_of(model: PhoneLoop | ModelSource) -> PhoneLoop:
    loop = model if isinstance(model, PhoneLoop) else getattr(as_model(model), "loop", None)
    if loop is None:
        raise BeerlikeError("the model is no phone loop, so it has no units to draw.")
    return loop


def _figure(width: float, height: float, rows: int | None = None) -> tuple[Any, Any]:
    """A figure with its axes, or with a list of as many as `rows`."""
    pyplot = import_extra("matplotlib.pyplot", extra="plot", purpose="A plot")
    size = {"figsize": (width, height), "layout": "constrained"}
    figure, axes = pyplot.subplots(rows or 1, squeeze=False, **size)
    return figure, list(axes[:, 0]) if rows else axes[0, 0]
