"""Models on disk: arrays in safetensors, the rest in JSON. Loading runs no code.

A model is NAME.json beside NAME.safetensors; the JSON holds the arrays' checksum. A snapshot is
one safetensors file with the JSON in its header, so that it can be replaced in one step.
"""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import safetensors
import safetensors.numpy

from beerlike.errors import BeerlikeError
from beerlike.storage.atomic import finish_replacing, write_bytes, write_text
from beerlike.storage.cache import digest

VERSION = 1
MODEL = "model"
"""The NAME of the model in an output folder."""
MAX_JSON_BYTES = 64 * 2**20
MAX_ARRAY_BYTES = 4 * 2**30

_RESTORE = "Restore it from a copy, or run the job that made it again."


class Stored(NamedTuple):
    """The form in which anything trained is kept: `stored()` gives it, `from_stored` takes it.

    kind: which class reads it. description: plain JSON values.
    """

    kind: str
    description: dict[str, Any]
    arrays: dict[str, np.ndarray]

    def with_parts(self, parts: Mapping[str, "Stored"]) -> "Stored":
        """A copy that holds each part under its name. A part's array "" takes just that name."""
        description, arrays = dict(self.description), dict(self.arrays)
        for name, part in parts.items():
            description[name] = part.description
            arrays |= {f"{name}.{key}" if key else name: each for key, each in part.arrays.items()}
        return Stored(self.kind, description, arrays)

    def part(self, name: str, kind: str | None = None) -> "Stored":
        """The part that `with_parts` put under `name`, which is its kind too unless given."""
        arrays = {
            key[len(name) + 1 :]: array
            for key, array in self.arrays.items()
            if key == name or key.startswith(f"{name}.")
        }
        return Stored(kind or name, self.description[name], arrays)

    def fingerprint(self) -> str:
        """Changes with any number or setting."""
        return digest(self.description, checksum(self.arrays))


@contextmanager
def reading(path: Path, remedy: str = _RESTORE) -> Iterator[None]:
    """Report whatever goes wrong while `path` is turned into objects as damage to that file."""
    try:
        yield
    except (
        OSError,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        RuntimeError,
        safetensors.SafetensorError,
    ) as error:
        cause = str(error).strip().partition("\n")[0] or type(error).__name__
        raise BeerlikeError(
            f"{path}: is damaged or is not a beerlike file ({cause}). {remedy}"
        ) from error


def stored_file(folder: Path, name: str) -> Path:
    """The path of a file that a finished run has left in `folder`."""
    finish_replacing(folder)
    if (folder / name).is_file():
        return folder / name
    cause = f"holds no {name}"
    if not folder.is_dir():
        cause = "is a file" if folder.exists() else "does not exist"
    raise BeerlikeError(f"{folder}: {cause}. Give the output folder of a run that finished.")


def write_json(path: Path, kind: str, description: Mapping[str, Any]) -> None:
    """Write a JSON document that carries its kind and the format's version."""
    write_text(path, json.dumps(_document(kind, description), ensure_ascii=False, indent=1) + "\n")


def read_json(path: Path, remedy: str = _RESTORE) -> tuple[str, dict[str, Any]]:
    """The kind and description of a document from `write_json`."""
    with reading(path, remedy):
        _check_size(path, MAX_JSON_BYTES)
        return _open_document(path, path.read_bytes())


def write_model(folder: Path, name: str, model: Stored) -> None:
    content = safetensors.numpy.save(_contiguous(model.arrays))
    write_bytes(folder / f"{name}.safetensors", content)
    seal = {"sha256": hashlib.sha256(content).hexdigest()}
    write_json(folder / f"{name}.json", model.kind, model.description | seal)


def read_model(folder: Path, name: str) -> Stored:
    kind, description = read_json(stored_file(folder, f"{name}.json"))
    path = folder / f"{name}.safetensors"
    with reading(path):
        _check_size(path, MAX_ARRAY_BYTES)
        content = path.read_bytes()
        if hashlib.sha256(content).hexdigest() != description.pop("sha256", None):
            raise ValueError(f"it does not match the checksum in {name}.json")
        return Stored(kind, description, safetensors.numpy.load(content))


def write_snapshot(path: Path, snapshot: Stored) -> None:
    arrays = _contiguous(snapshot.arrays)
    document = _document(snapshot.kind, snapshot.description | {"sha256": checksum(arrays)})
    write_bytes(path, safetensors.numpy.save(arrays, {"beerlike": json.dumps(document)}))


def read_snapshot(path: Path, remedy: str = _RESTORE) -> Stored:
    with reading(path, remedy):
        _check_size(path, MAX_ARRAY_BYTES)
        with safetensors.safe_open(path, "np") as file:
            kind, description = _open_document(path, file.metadata()["beerlike"])
            names = file.keys()
            arrays = {name: file.get_tensor(name) for name in names}
        if checksum(arrays) != description.pop("sha256"):
            raise ValueError("it does not match its checksum")
        return Stored(kind, description, arrays)


def _document(kind: str, description: Mapping[str, Any]) -> dict[str, Any]:
    return {"kind": kind, "version": VERSION, **description}


def _open_document(path: Path, text: str | bytes) -> tuple[str, dict[str, Any]]:
    description = json.loads(text)
    kind, version = description.pop("kind"), description.pop("version")
    if version > VERSION:
        raise BeerlikeError(
            f"{path}: was written by a newer beerlike (format version {version}; this release "
            f"reads up to {VERSION}). Upgrade beerlike to open it."
        )
    return kind, description


def _check_size(path: Path, limit: int) -> None:
    if path.stat().st_size > limit:
        raise ValueError(f"it is larger than the limit of {limit // 2**20} MB")


def _contiguous(arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {name: np.asarray(array, order="C") for name, array in arrays.items()}


def checksum(arrays: Mapping[str, np.ndarray]) -> str:
    digest = hashlib.sha256()
    for name in sorted(arrays):
        digest.update(arrays[name].tobytes())
    return digest.hexdigest()
