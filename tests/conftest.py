import os
import shutil
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"

# Tests run side by side in several processes; threads inside each would only fight for cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def shared():
    """The folder of real speech that lies beside the checkout, where there is one."""
    if not SHARED.is_dir():
        pytest.skip("needs the speech data in ../shared/data")
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BEERLIKE_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def speech(tmp_path_factory):
    """A Kaldi directory of 90 s of synthetic speech, with its text, lexicon and true phones."""
    from beerlike.corpus.synthetic import synthesise

    return synthesise(90).write(tmp_path_factory.mktemp("speech") / "first")


@pytest.fixture
def cli(capsys):
    """Run a command in this process, and get its exit code and its messages."""
    from beerlike.cli.main import main

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        return code, capsys.readouterr().err

    return run


@pytest.fixture
def changed_presets(tmp_path_factory, monkeypatch):
    """Presets as a later release might have them: `fast` has other values, and no guide."""
    from beerlike.config import PRESETS

    folder = tmp_path_factory.mktemp("presets")
    shutil.copytree(PRESETS, folder, dirs_exist_ok=True)
    (folder / "fast.yaml").write_text("loop: {acoustic_scale: 0.123}\ntraining: {epochs: 1}")
    monkeypatch.setattr("beerlike.units.presets.PRESETS", folder)
