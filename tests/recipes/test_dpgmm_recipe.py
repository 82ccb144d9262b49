"""The recipe's own logic, with a stand-in for `beerlike` whose errors are 1 and 10 + the seed."""

import os
import subprocess
from pathlib import Path

RECIPE = Path(__file__).resolve().parents[2] / "recipes" / "dpgmm" / "run.sh"
STAND_IN = """#!/bin/sh
case $1 in
    abx) printf 'within  1.00\\nacross  1%s\\n' "$(echo "$2" | tr -cd 0-9)" ;;
    posteriors) mkdir -p "$5" ;;
    *) test -f "$6" && mkdir -p "$4" ;;
esac
"""


def test_the_table_has_each_rows_mean_over_the_seeds(tmp_path):
    (tmp_path / "beerlike").write_text(STAND_IN)
    (tmp_path / "beerlike").chmod(0o755)
    (tmp_path / "phones.ctm").touch()
    options = ["--rows", "plp-lda mfcc-pca", "--seeds", "1 2", "--work", "my work"]
    environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    command = [RECIPE, *options, "data", "phones.ctm"]
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "my work" / "abx.tsv").read_text().splitlines() == [
        "row\twithin\tacross",
        "plain\t1.00\t1.00",
        "plp-lda\t1.00\t11.50",
        "mfcc-pca\t1.00\t11.50",
    ]
