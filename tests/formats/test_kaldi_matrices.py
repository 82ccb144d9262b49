import io
import struct

import numpy as np
import pytest

from beerlike.formats.kaldi_matrices import read_matrix, write_matrix

MATRIX = np.array([[1.0, 2.0, 3.0], [4.0, 5.0, 6.5]])
SIZES = b"\4\2\0\0\0\4\3\0\0\0"


def compressed(token, payload, rows=2, columns=1):
    return b"\0B" + token + struct.pack("<ffii", -10, 20, rows, columns) + payload


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"\0BFM " + SIZES + MATRIX.astype("<f4").tobytes(), MATRIX),
        (b"\0BDM " + SIZES + MATRIX.astype("<f8").tobytes(), MATRIX),
        (b" [\n  1 2 3\n  4 5 6.5 ]\nnext [", MATRIX),
        (compressed(b"CM2 ", struct.pack("<2H", 13107, 65535)), [[-6], [10]]),
        (compressed(b"CM3 ", bytes([51, 255])), [[-6], [10]]),
        # Two columns, with quartiles -10, -6, -2, 10 and -6, -2, 2, 6, stored column by column.
        (
            compressed(
                b"CM ",
                struct.pack("<8H", *(13107 * np.array([0, 1, 2, 5, 1, 2, 3, 4])))
                + bytes([32, 128, 213, 0, 192, 255]),
                rows=3,
                columns=2,
            ),
            [[-8, -6], [-4, 2], [2, 6]],
        ),
    ],
    ids=["float", "double", "text", "two bytes", "one byte", "quartiles"],
)
def test_each_form_of_matrix(content, expected):
    np.testing.assert_allclose(read_matrix(io.BytesIO(content)), expected, atol=1e-5)


def test_the_writer_gives_kaldis_bytes():
    file = io.BytesIO()
    assert write_matrix(file, "é", MATRIX) == 3
    assert file.getvalue() == "é \0BFM ".encode() + SIZES + MATRIX.astype("<f4").tobytes()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\0BFV \4\1\0\0\0abcd", "not a Kaldi matrix"),
        (b"PKL\x80\x04N.", "not a Kaldi matrix"),
        (b"RIFF....WAVE", "not a Kaldi matrix"),
        (b"[ 1 2\n 3 ]", "not a Kaldi matrix"),
        (b"\0BFM \4\xff\xff\xff\x7f\4\xff\xff\xff\x7f", "truncated"),
    ],
)
def test_anything_else_is_refused(content, cause):
    with pytest.raises(ValueError, match=cause):
        read_matrix(io.BytesIO(content))
