"""Intervals and tests against scipy's, and names that stay text in Markdown, TeX and plots."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from beerlike.experiments.plots import plot_along, write_plots
from beerlike.experiments.table import Scored, Table, margin, paired_p

AWKWARD = r"[a]|b_ \input{x} 5% & #1 $x^$ ~<i>*--"


def cell(place, values):
    runs = {f"seed{seed}": {"nmi": value} for seed, value in enumerate(values)}
    return Scored(place, runs, {"nmi": 1.0})


@pytest.mark.parametrize("count", [2, 3, 5, 20])
def test_the_interval_and_the_test_are_students(count):
    first, second = np.random.default_rng(count).normal(40, 2, (2, count)).tolist()
    low, high = stats.ttest_1samp(first, 0).confidence_interval(0.95)
    assert margin(first) == pytest.approx((high - low) / 2)
    backwards = dict(reversed(list(enumerate(second))))
    expected = stats.ttest_rel(first, second).pvalue
    assert paired_p(dict(enumerate(first)), backwards) == pytest.approx(expected)


def test_equal_runs_do_not_differ_and_one_run_is_not_tested():
    assert paired_p({"a": 1, "b": 2}, {"a": 1, "b": 2}) == 1
    assert paired_p({"a": 1, "b": 2}, {"a": 2, "b": 3}) == 0
    assert paired_p({"a": 1, "b": 2}, {"decode": 2}) is margin([1]) is None


def test_a_table_has_means_intervals_tests_and_the_baseline():
    table = Table.of([cell({"k": "a"}, [1, 2, 3]), cell({"k": None}, [3, 5, 7])])
    assert table.markdown().splitlines()[:5] == [
        "| k | nmi | p |",
        "| --- | ---: | ---: |",
        "| a | 2.0 ± 2.5 |  |",
        "| null | 5.0 ± 5.0 | 0.035 |",
        "| Trivial baseline | 1.0 |  |",
    ]
    assert r"null & 5.0 $\pm$ 5.0 & 0.035 \\" in table.tex().splitlines()


def test_a_name_stays_text_in_markdown():
    row = Table.of([cell({"system": f"{AWKWARD}\nmore"}, [1])]).markdown().splitlines()[2]
    assert row == r"| \[a\]\|b\_ \\input{x} 5% \& #1 \$x^\$ \~\<i>\*-- more | 1.0 |"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_tex_compiles_whatever_a_row_is_called(tmp_path):
    cells = [cell({"system": name}, [1, 2]) for name in ("a", AWKWARD, "*b")]
    (tmp_path / "table.tex").write_text(Table.of(cells).tex(), "utf-8")
    page = r"\documentclass{article}\begin{document}\input{table}\end{document}"
    (tmp_path / "page.tex").write_text(page)
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "page.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0


def test_a_plot_has_a_line_for_each_mix_of_the_other_axes(tmp_path):
    pytest.importorskip("matplotlib", reason="needs the extra 'plot'")
    along = [cell({"system": "_a", "dim": dim}, [dim, dim + 2]) for dim in (30, 1, 10)]
    table = Table.of([*along, cell({"system": AWKWARD}, [4, 6])])
    figure = plot_along(table, "dim")
    (panel,) = figure.axes
    assert panel.containers[0].lines[0].get_xydata().tolist() == [[1, 2], [10, 11], [30, 31]]
    assert list(panel.lines[-1].get_ydata()) == [5, 5]
    assert [text.get_text().strip() for text in figure.legends[0].texts] == ["_a", AWKWARD]
    write_plots(tmp_path, table)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["dim.pdf", "dim.png"]


def test_without_matplotlib_the_extra_is_named(tmp_path, monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    write_plots(tmp_path, Table.of([cell({"dim": dim}, [1]) for dim in (1, 2)]))
    assert "'plot' extra" in caplog.text
