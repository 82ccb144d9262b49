"""The inputs with which fuzzing broke a parser, each cut down to what matters."""

import pytest

from tests.fuzz.parsers import PARSERS, parse

FINDS = [
    ("matrix", b" [\n 1 2\n1e103 -1e10 ]\n"),
    ("timit", b"0 " + b"9" * 320 + b" a"),
    # A pattern tried every way of cutting the digits in two, and seemed to hang.
    ("transcript", b"take 1 " + b"9" * 30_000 + b" " + b"9" * 300 + b"x"),
]

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize(("name", "content"), FINDS, ids=[name for name, _ in FINDS])
def test_a_find_gives_a_result_or_a_message(name, content, tmp_path):
    parse(name, content, tmp_path)


@pytest.mark.parametrize("name", PARSERS)
def test_the_fuzzer_starts_from_samples_that_can_be_read(name, tmp_path):
    path = tmp_path / PARSERS[name].file_name
    for sample in PARSERS[name].samples:
        path.write_bytes(sample)
        PARSERS[name].read(path)
