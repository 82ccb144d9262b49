"""An experiment's scores as a paper gives them: means, intervals and a paired test."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean, stdev
from typing import Any, NamedTuple, Self

from scipy.special import stdtr, stdtrit

from beerlike.experiments.grid import label
from beerlike.experiments.measures import Scores

CONFIDENCE = 0.95
MAIN_MEASURES = ("nmi", "speech_nmi", "boundary_f", "equivalent_per")
FURTHER_MEASURES = ("abx_within", "abx_across", "word_boundary_f", "word_token_f")
BASELINE = "Trivial baseline"

_TEX = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
    # After a line's end, TeX would take the first two for its options, and it joins the others.
    **{sign: f"{{{sign}}}" for sign in "[*`'"},
}


class Scored(NamedTuple):
    """A cell's place on the axes, the scores of its runs by name, and the trivial baseline's."""

    place: Mapping[str, Any]
    runs: Mapping[str, Scores]
    baseline: Scores

    def values(self, measure: str) -> dict[str, float]:
        return {name: scores[measure] for name, scores in self.runs.items() if measure in scores}


def margin(values: Sequence[float]) -> float | None:
    """Half the width of Student's interval for the mean. One value has none."""
    if (count := len(values)) < 2:
        return None
    return float(stdtrit(count - 1, (1 + CONFIDENCE) / 2)) * stdev(values) / math.sqrt(count)


def paired_p(first: Mapping[str, float], second: Mapping[str, float]) -> float | None:
    """The two-sided p of a paired t-test, over the runs that both have. It needs two."""
    gains = [second[name] - first[name] for name in first if name in second]
    if len(gains) < 2:
        return None
    if not (error := stdev(gains) / math.sqrt(len(gains))):
        return float(gains[0] == 0)
    return 2 * float(stdtr(len(gains) - 1, -abs(fmean(gains)) / error))


def score_rows(cells: Sequence[Scored]) -> list[dict[str, Any]]:
    """The rows of scores.tsv: a cell's runs, their mean and sample deviation, and the baseline."""
    axes, measures, rows = _axes(cells), _measures(cells), []
    for cell in cells:
        table = dict(cell.runs)
        samples = {key: [*cell.values(key).values()] for key in measures}
        if len(cell.runs) > 1:
            for name, summary in (("mean", fmean), ("deviation", stdev)):
                table[name] = {key: summary(each) for key, each in samples.items() if each[1:]}
        for name, scores in (*table.items(), ("baseline", cell.baseline)):
            rounded = {key: round(scores[key], 2) if key in scores else "" for key in measures}
            rows.append(dict(zip(axes, _labels(cell, axes), strict=True)) | {"run": name} | rounded)
    return rows


class Table(NamedTuple):
    """A row for each cell, and a column for each axis and each measure."""

    cells: Sequence[Scored]
    axes: list[str]
    measures: list[str]

    @classmethod
    def of(cls, cells: Sequence[Scored], measures: Iterable[str] | None = None) -> Self:
        wanted, found = measures or (*MAIN_MEASURES, *FURTHER_MEASURES), _measures(cells)
        if measures is None and all("per" in each for c in cells for each in c.runs.values()):
            wanted = (*wanted, "per")
        return cls(cells, _axes(cells), [each for each in wanted if each in found])

    def markdown(self) -> str:
        def line(texts: Iterable[str]) -> str:
            return f"| {' | '.join(texts)} |\n"

        rows = [list(map(_in_markdown, row)) for row in self._rows()]
        rule = ["---"] * self._labelled + ["---:"] * (len(rows[0]) - self._labelled)
        return "".join(map(line, (rows[0], rule, *rows[1:]))) + f"\n{self._note()}\n"

    def tex(self) -> str:
        """A `tabular` that needs no package."""
        head, *body = (" & ".join(map(_in_tex, row)) + r" \\" for row in self._rows())
        columns = "l" * self._labelled + "r" * (head.count(" & ") + 1 - self._labelled)
        lines = f"% {self._note()}", rf"\begin{{tabular}}{{{columns}}}", r"\hline", head, r"\hline"
        return "\n".join((*lines, *body, r"\hline", r"\end{tabular}", ""))

    @property
    def _labelled(self) -> int:
        """How many columns hold labels."""
        return len(self.axes) or 1

    @property
    def _is_tested(self) -> bool:
        return len(self.cells[0].runs) > 1 and any(len(cell.runs) > 1 for cell in self.cells[1:])

    def _rows(self) -> list[list[str]]:
        """The headings, the cells, and the baseline if it is the same for all."""
        first, width = self.cells[0], 1 + self._is_tested
        rows = [self.axes or [""]]
        rows[0] = rows[0] + [text for key in self.measures for text in (key, "p")[:width]]
        for cell in self.cells:
            row = _labels(cell, self.axes) or ["Mean" if len(cell.runs) > 1 else "Score"]
            for key in self.measures:
                p = None if cell is first else paired_p(first.values(key), cell.values(key))
                row += (_mean_text([*cell.values(key).values()]), _p_text(p))[:width]
            rows.append(row)
        trivial = [[first.baseline[key]] if key in first.baseline else [] for key in self.measures]
        if any(trivial) and all(cell.baseline == first.baseline for cell in self.cells):
            row = [BASELINE] + [""] * (self._labelled - 1)
            rows.append(row + [text for each in trivial for text in (_mean_text(each), "")[:width]])
        return rows

    def _note(self) -> str:
        seeds = max(len(cell.runs) for cell in self.cells)
        if seeds == 1:
            return "One run of each, which gives no interval and no test."
        note = f"Means of {seeds} seeds, with {CONFIDENCE:.0%} intervals by Student's t."
        if self._is_tested:
            note += (
                " Each p is of a two-sided t-test against the first row, paired by seed, and is"
                " not corrected for the number of tests."
            )
        return note


def _axes(cells: Iterable[Scored]) -> list[str]:
    return list(dict.fromkeys(axis for cell in cells for axis in cell.place))


def _measures(cells: Iterable[Scored]) -> list[str]:
    return list(dict.fromkeys(key for cell in cells for run in cell.runs.values() for key in run))


def _labels(cell: Scored, axes: Iterable[str]) -> list[str]:
    return [label(cell.place[axis]) if axis in cell.place else "" for axis in axes]


def _mean_text(values: Sequence[float]) -> str:
    if (half := margin(values)) is None:
        return f"{values[0]:.1f}" if values else ""
    return f"{fmean(values):.1f} ± {half:.1f}"


def _p_text(p: float | None) -> str:
    return "" if p is None else "<0.001" if p < 0.001 else f"{p:.3f}"


def _in_markdown(text: str) -> str:
    # An underscore inside a word is no emphasis, and a `<` before a digit opens no tag.
    special = r"[\\`*\[\]|&~$]|<(?!0\.001$)|(?<![^\W_])_|_(?![^\W_])"
    return re.sub(special, r"\\\g<0>", " ".join(text.split()))


def _in_tex(text: str) -> str:
    escaped = "".join(_TEX.get(sign, sign) for sign in " ".join(text.split()))
    return re.sub(r"-(?=-)", "-{}", escaped)
