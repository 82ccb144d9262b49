import re
import runpy
from pathlib import Path

import pytest

import beerlike

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("beerlike/**/*.md")]


def test_the_settings_reference_is_current():
    reference = runpy.run_path(str(ROOT / "docs" / "reference.py"))
    assert reference["PAGE"].read_text("utf-8") == reference["page"](), "run docs/reference.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in {
                re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings
            }


def test_the_tutorial_runs(speech, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "recordings").symlink_to(speech)
    names = {}
    page = (ROOT / "docs/tutorial.md").read_text("utf-8").partition("## A VAE-HMM")[0]
    for block in re.findall(r"```python\n(.*?)```", page, re.S):
        exec(block, names)
    assert (tmp_path / "out" / "units.ctm").exists()
    assert names["bounds"][-1] > names["bounds"][0]


def test_every_public_name_is_there_and_documented():
    from beerlike import parts

    text = (ROOT / "docs/reference.md").read_text("utf-8")
    for module in (beerlike, parts):
        for name in module.__all__:
            assert getattr(module, name).__name__ == name
            assert f"`{name}" in text
