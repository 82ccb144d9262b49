import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import beerlike
from beerlike.corpus.synthetic import synthesise
from tests.sounds import save, utterance
from tests.tiny_encoders import tiny_pretrained

RECIPE = Path(__file__).parents[2] / "recipes" / "encoder" / "run.sh"
CONFIG = """
teacher: {teacher}
layers: {{middle: 2, dim: 24, imitated: 1}}
pretrained: {{phones: {{width: 16, blocks: 0}}, steps: 2, examples: 2}}
student:
  {{student: {{width: 16, blocks: 0}}, phones: {{width: 16, blocks: 0}}, steps: 2, examples: 2}}
"""


def test_the_recipe_makes_an_encoder_that_discover_takes(tmp_path):
    pytest.importorskip("phonemizer", reason="needs the extra 'g2p'")
    if not shutil.which("espeak-ng"):
        pytest.skip("needs eSpeak NG")
    save(tmp_path / "cv" / "es" / "clips" / "one.mp3", utterance())
    (tmp_path / "cv/es/validated.tsv").write_text("client_id\tpath\tsentence\nana\tone.mp3\tSol\n")
    language, config = synthesise(8).write(tmp_path / "mine"), tmp_path / "networks.yaml"
    config.write_text(CONFIG.format(teacher=tiny_pretrained(tmp_path / "teacher")))
    options = ["--work", tmp_path / "work", "--config", config, "--stop-stage", "2"]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = [RECIPE, *options, tmp_path / "cv", language]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"PATH": path})
    assert done.returncode == 0, done.stderr
    result = beerlike.discover(language, encoder=tmp_path / "work" / "student", epochs=1)
    assert result.tiers["ipa"].keys() == result.units.keys()
