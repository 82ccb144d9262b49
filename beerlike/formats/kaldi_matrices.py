"""Kaldi's matrices: float, double, compressed and text. Any other payload is refused."""

import os
import struct
from typing import IO

import numpy as np

_BINARY = b"\0B"
_PLAIN = {b"FM": "<f4", b"DM": "<f8"}
_SCALED = {b"CM2": ("<u2", 65535), b"CM3": ("u1", 255)}
_SIZES = struct.Struct("<bibi")
_COMPRESSED_HEADER = struct.Struct("<ffii")
_QUARTILE_CODES = (0, 64, 192, 255)


def read_matrix(file: IO[bytes]) -> np.ndarray:
    """The (rows, columns) float32 matrix at the file's position; ValueError if there is none."""
    start = file.tell()
    head = file.read(8)
    if head.lstrip().startswith(b"["):
        file.seek(start)
        return _read_text(file)
    token = head[2:].partition(b" ")[0]
    if not head.startswith(_BINARY) or token not in (*_PLAIN, *_SCALED, b"CM"):
        raise ValueError("not a Kaldi matrix")
    file.seek(start + len(_BINARY) + len(token) + 1)
    if token in _PLAIN:
        _, rows, _, columns = _SIZES.unpack(_exactly(file, _SIZES.size))
        return _read_array(file, _PLAIN[token], rows, columns).astype(np.float32)
    low, span, rows, columns = _COMPRESSED_HEADER.unpack(_exactly(file, _COMPRESSED_HEADER.size))
    if token in _SCALED:
        dtype, top = _SCALED[token]
        return (low + span / top * _read_array(file, dtype, rows, columns)).astype(np.float32)
    # Each column stores its quartiles, and a byte a value that interpolates between them.
    quartiles = low + span / 65535 * _read_array(file, "<u2", columns, 4)
    codes = _read_array(file, "u1", columns, rows)
    matrix = np.empty((rows, columns), np.float32)
    for column in range(columns):
        matrix[:, column] = np.interp(codes[column], _QUARTILE_CODES, quartiles[column])
    return matrix


def write_matrix(file: IO[bytes], key: str, matrix: np.ndarray) -> int:
    """Add an entry to a binary archive, and return the offset that a .scp line gives for it."""
    file.write(key.encode() + b" ")
    offset = file.tell()
    file.write(_BINARY + b"FM " + _SIZES.pack(4, matrix.shape[0], 4, matrix.shape[1]))
    file.write(matrix.astype("<f4", copy=False).tobytes())
    return offset


def _read_text(file: IO[bytes]) -> np.ndarray:
    rows = []
    for line in file:
        if fields := line.replace(b"[", b" ").partition(b"]")[0].split():
            rows.append(fields)
        if b"]" in line:
            try:
                return np.array(rows, np.float32, ndmin=2)
            except ValueError:
                raise ValueError("not a Kaldi matrix") from None
    raise ValueError("truncated")


def _read_array(file: IO[bytes], dtype: str, rows: int, columns: int) -> np.ndarray:
    if rows < 0 or columns < 0:
        raise ValueError("not a Kaldi matrix")
    content = _exactly(file, rows * columns * np.dtype(dtype).itemsize)
    return np.frombuffer(content, dtype).reshape(rows, columns)


def _exactly(file: IO[bytes], count: int) -> bytes:
    """The size is checked first, so that a damaged header cannot claim all the memory."""
    position = file.tell()
    if position + count > file.seek(0, os.SEEK_END):
        raise ValueError("truncated")
    file.seek(position)
    return file.read(count)
