import re
import runpy
import shlex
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


def test_the_tutorial_runs(speech, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "recordings").symlink_to(speech)
    names = {}
    page = (ROOT / "docs/tutorial.md").read_text("utf-8").partition("## A VAE-HMM")[0]
    for language, block in re.findall(r"```(\w+)\n(.*?)```", page, re.S):
        if file := re.match(r"# (\w+\.\w+)\n", block):
            (tmp_path / file[1]).write_text(block, "utf-8")
        if language == "python":
            exec(block, names)
        for command in block.splitlines() if language == "sh" else ():
            assert cli(*shlex.split(command, comments=True)[1:])[0] == 0
    assert names["history"][-1].elbo > names["history"][0].elbo
    assert names["measures"]["nmi"] > 40
    assert all((tmp_path / name).exists() for name in ("bound.png", "tokens/tokens.jsonl"))


def test_the_readmes_python_runs(speech, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "recordings").symlink_to(speech)
    (block,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)
    exec(block, {})
    assert len(block.splitlines()) <= 10
    assert beerlike.score(speech / "phones.ctm", tmp_path / "units")["nmi"] > 40


def test_every_public_name_is_there_and_documented():
    from beerlike import parts

    text = (ROOT / "docs/reference.md").read_text("utf-8")
    for module in (beerlike, parts):
        for name in module.__all__:
            assert getattr(module, name).__name__ == name
            assert f"`{name}" in text
