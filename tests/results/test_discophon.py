"""What the DiscoPhon benchmark expects, by the source of its package, version 0.2.0."""

import json

from beerlike.formats.table import read_table


def test_the_file_has_its_name_and_the_units_have_no_gaps(tmp_path, cli):
    """`benchmark_discovery` reads only units-{code}-{split}.jsonl. For the one-to-one track it sets
    n_units to the phonemes and one more, and `cooccurrence_matrix` refuses any unit past that."""
    (tmp_path / "units.ctm").write_text("a 1 0 0.02 u40\na 1 0.02 0.01 sil\na 1 0.03 0.01 u7\n")
    command = "export", tmp_path, "--format", "jsonl", "-o", tmp_path / "out", "--consecutive"
    assert cli(*command, "--discophon", "deu-dev")[0] == 0
    line = json.loads((tmp_path / "out/units-deu-dev.jsonl").read_text())
    assert line == {"file": "a", "units": [2, 2, 0, 1]}
    assert read_table(tmp_path / "out/integers-deu-dev.tsv")[2] == {"unit": "u40", "integer": "2"}
    assert "such as deu-dev" in cli(*command, "--discophon", "German")[1]
