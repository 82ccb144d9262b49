"""The package works away from the checkout, however it was installed."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir"]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, encoding="utf-8", **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def package_files(root):
    paths = (path.relative_to(root) for path in (root / "beerlike").rglob("*") if path.is_file())
    return {path for path in paths if "__pycache__" not in path.parts}


@pytest.fixture
def repository(tmp_path):
    """A copy of the working tree, committed, so that building leaves the checkout alone."""
    copy = tmp_path / "repository"
    shutil.copytree(ROOT / "beerlike", copy / "beerlike", ignore=shutil.ignore_patterns("__pyc*"))
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test", "-c", "commit.gpgsign=false"]
    environment = {name: value for name, value in os.environ.items() if name[:4] != "GIT_"}
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Copy"]):
        run(*git, *arguments, cwd=copy, env=environment)
    return copy


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_an_installed_copy_is_whole_and_runs(repository, tmp_path, way):
    source, site, expected = (
        f"git+{repository.as_uri()}",
        tmp_path / "site",
        package_files(repository),
    )
    if way == "wheel":
        run(*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, repository)
        (source,) = tmp_path.glob("*.whl")
    run(*PIP, "install", *OFFLINE, "--no-compile", "--target", site, source)
    assert package_files(site) == expected

    away = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    origin = run(sys.executable, "-c", "import beerlike; print(beerlike.__file__)", **away)
    assert Path(origin.strip()).is_relative_to(site)
    (tmp_path / "a.ctm").write_text("a 1 0 1 x\na 1 1 1 y\n")
    scores = run(site / "bin" / "beerlike", "score", "a.ctm", "a.ctm", "--json", **away)
    assert json.loads(scores)["nmi"] == 100
