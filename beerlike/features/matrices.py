"""Ready-made feature matrices, read in place of an analysis."""

import numpy as np

from beerlike.corpus.records import Source, StoredMatrix
from beerlike.features.analysis import Analysis, Facts, Loss
from beerlike.features.doubts import without_wild_values
from beerlike.formats.kaldi_matrices import read_matrix


def read_ready_made(source: Source, frame_shift: float) -> Analysis | Loss:
    if source is None:
        return Loss("was not read from a file, so it cannot be opened again")
    try:
        matrix = _read(source) if isinstance(source, StoredMatrix) else np.asarray(source)
    except FileNotFoundError:
        return Loss("missing")
    except OSError as error:
        return Loss(f"unreadable: {error.strerror or error}")
    except ValueError as error:
        return Loss(str(error))
    if matrix.size == 0:
        return Loss("empty")
    facts = Facts(len(matrix) * frame_shift, len(matrix) * frame_shift)
    if not np.isfinite(matrix).all():
        return Loss("holds NaN or infinite values", facts)
    matrix, repair = without_wild_values(matrix)
    return Analysis(matrix, None, np.zeros(len(matrix), bool), facts._replace(damage=repair))


def _read(source: StoredMatrix) -> np.ndarray:
    with source.path.open("rb") as file:
        if source.path.suffix.lower() != ".npy":
            file.seek(source.offset)
            # What is too large for float32 becomes infinite, and is then reported as such.
            with np.errstate(over="ignore", invalid="ignore"):
                matrix = read_matrix(file)
        else:
            try:
                matrix = np.lib.format.read_array(file, allow_pickle=False)
            except (ValueError, MemoryError):
                raise ValueError("not a NumPy matrix of numbers") from None
    if matrix.ndim != 2 or matrix.dtype.kind not in "fiu":
        raise ValueError("not a matrix of frames by dimensions")
    with np.errstate(over="ignore"):
        chosen = matrix[source.rows or slice(None), source.columns or slice(None)]
        return chosen.astype(np.float32, copy=False)
