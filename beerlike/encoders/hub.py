"""Find a pretrained model's files: in a folder, on this computer already, or on Hugging Face."""

import hashlib
import json
import shutil
import threading
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from pathlib import Path
from typing import Any

from tqdm import tqdm

from beerlike.errors import BeerlikeError
from beerlike.progress import log, track
from beerlike.storage.atomic import replacing
from beerlike.storage.model_files import reading

WHISPER = "openai/whisper-small"
"""The model of `--encoder pretrained`."""
WHISPER_REVISION = "973afd24965f72e36ca33b3055d56a652f456b4d"
WHISPER_SHA256 = "1d7734884874f1a1513ed9aa760a4f8e97aaa02fd6d93a3a85d27b2ae9ca596b"

CONFIG, PREPROCESSOR = "config.json", "preprocessor_config.json"
_WEIGHTS, _SHARDS = "model.safetensors", "model.safetensors.index.json"
_PICKLE = "pytorch_model.bin"


def model_folder(
    name: str,
    judge: Callable[[Path], object] = id,
    revision: str | None = None,
    *,
    pickled: bool = False,
) -> Path:
    """The folder with the weights of `name`, which is that folder or a name on Hugging Face.

    judge: raises if the config.json in a folder will not do, before any weights are fetched.
    pickled: accept a pytorch_model.bin too, which is all that HuBERT has, for its tensors alone.
    """
    folder = Path(name).expanduser()
    if not folder.is_dir():
        folder = _present(name, revision, pickled) or _download(name, revision, judge, pickled)
    for file in folder / CONFIG, *(weight_files(folder, pickled) or [folder / _WEIGHTS]):
        if not file.is_file():
            raise BeerlikeError(
                f"{name}: has no {file.name}. Give a model that `save_pretrained` wrote. Weights "
                "in other formats are pickles, which could run code, and are not read."
            )
    return folder


def is_downloaded(name: str = WHISPER) -> bool:
    """Whether this model can be used with no network. Asking needs none, and no torch."""
    return _present(name, None, False) is not None


def weight_files(folder: Path, pickled: bool = True) -> list[Path]:
    """The files that hold a model's weights, in order. Some shards may be missing."""
    present = [path.name for path in folder.iterdir() if path.exists()]
    return [folder / name for name in _weight_names(folder, present, pickled)]


def weights_hash(folder: Path) -> str:
    """The SHA-256 of the weights, which for a single file is the one that Hugging Face shows."""
    files = [(path.resolve(), path.stat()) for path in weight_files(folder)]
    return _hash(*((path, status.st_size, status.st_ctime_ns) for path, status in files))


def check_whole(name: str, folder: Path) -> None:
    """Refuse a copy of Whisper whose weights are not the pinned ones."""
    if name == WHISPER and weights_hash(folder) != WHISPER_SHA256:
        raise BeerlikeError(
            f"{weight_files(folder)[0].resolve()}: is damaged. Delete it, and run "
            "`beerlike download` again."
        )


def copy_model(name: str, source: Path, root: Path | None = None) -> Path:
    """Copy a model to `root`/`name` as plain files; by default, to where this computer looks."""
    target = (root or _copies()) / name
    # The configuration comes last, so a copy that was cut short is never taken for a model.
    for file in *weight_files(source), *(source / each for each in (_SHARDS, PREPROCESSOR, CONFIG)):
        if file.is_file():
            with replacing(target / file.name) as partial:
                shutil.copyfile(file, partial)
    return target


@cache
def _hash(*files: tuple[Path, int, int]) -> str:
    digest = hashlib.sha256()
    for path, *_ in files:
        with path.open("rb") as file:
            hashlib.file_digest(file, lambda: digest)
    return digest.hexdigest()


def _weight_names(folder: Path, present: Collection[str], pickled: bool) -> list[str]:
    if _WEIGHTS not in present and _SHARDS in present:
        with reading(folder / _SHARDS):
            shards = json.loads((folder / _SHARDS).read_bytes())["weight_map"].values()
            return sorted({f"{Path(shard).stem}.safetensors" for shard in shards})
    return [each for each in (_WEIGHTS, *[_PICKLE] * pickled) if each in present][:1]


def _copies() -> Path:
    from huggingface_hub import constants

    return Path(constants.HF_ASSETS_CACHE, "beerlike")


def _pinned(name: str, revision: str | None) -> str | None:
    return WHISPER_REVISION if name == WHISPER else revision


def _present(name: str, revision: str | None, pickled: bool) -> Path | None:
    from huggingface_hub import try_to_load_from_cache

    try:
        cached = try_to_load_from_cache(name, CONFIG, revision=_pinned(name, revision))
    except ValueError:
        raise _unknown(name) from None
    for config in _copies() / name / CONFIG, Path(cached if isinstance(cached, str) else ""):
        files = weight_files(config.parent, pickled) if config.is_file() else []
        if files and all(file.is_file() for file in files):
            return config.parent
    return None


def _download(
    name: str, revision: str | None, judge: Callable[[Path], object], pickled: bool
) -> Path:
    from huggingface_hub import constants, list_repo_tree

    revision = _pinned(name, revision)
    try:
        sizes = {
            each.path: getattr(each, "size", 0) for each in list_repo_tree(name, revision=revision)
        }
        if CONFIG not in sizes:
            raise _unknown(name)
        folder = _snapshot(name, revision, [CONFIG, PREPROCESSOR, _SHARDS], 0)
        judge(folder)
        if files := _weight_names(folder, sizes, pickled):
            megabytes = round(sum(sizes[file] for file in files) / 1e6)
            log.warning(
                "downloading %s (%d MB) from Hugging Face into %s. This happens only once.",
                *(name, megabytes, constants.HF_HUB_CACHE),
            )
            _snapshot(name, folder.name, files, megabytes)
        return folder
    except BeerlikeError:
        raise
    # Each HTTP client that the hub has used raises errors of its own kinds.
    except Exception as error:
        raise _explained(name, error) from error


def _snapshot(name: str, revision: str | None, files: list[str], megabytes: int) -> Path:
    """`snapshot_download`, with our kind of progress. It goes on after a cut connection."""
    from huggingface_hub import snapshot_download

    bars, is_over = [], threading.Event()

    class Counter(tqdm):
        def __init__(self, *arguments: Any, **options: Any) -> None:
            options["disable"] = True
            super().__init__(*arguments, **options)
            bars.append(self)

        def update(self, n: float | None = 1) -> None:
            if is_over.is_set():  # Ctrl-C would otherwise wait for the whole file.
                raise InterruptedError
            self.n += n or 0

    options: dict[str, Any] = {"revision": revision, "allow_patterns": files, "tqdm_class": Counter}
    with ThreadPoolExecutor(1) as pool:
        work = pool.submit(lambda: snapshot_download(name, **options))
        try:
            for at in track(range(megabytes), "downloading (MB)", megabytes) if megabytes else ():
                while all(bar.n < at * 1e6 for bar in bars) and not wait([work], 0.2).done:
                    pass
            return Path(str(work.result()))
        finally:
            is_over.set()


def _explained(name: str, error: BaseException) -> BeerlikeError:
    from huggingface_hub import errors

    while isinstance(error, errors.LocalEntryNotFoundError) and error.__cause__:
        error = error.__cause__
    status = getattr(getattr(error, "response", None), "status_code", None)
    cause = str(error).strip().partition("\n")[0][:200] or type(error).__name__
    if isinstance(error, errors.GatedRepoError):
        cause = "its makers ask you to accept its terms there, and to sign in with `hf auth login`"
    elif isinstance(error, errors.RepositoryNotFoundError) and name != WHISPER:
        return _unknown(name)
    elif status in (403, 407) or type(error).__name__ == "ProxyError":
        cause = f"a proxy or a firewall refused it: {status or cause}"
    elif isinstance(error, json.JSONDecodeError):
        cause = "another page answered, perhaps one that asks you to sign in to the network"
    return BeerlikeError(
        f"{name}: cannot be downloaded from Hugging Face ({cause}). Try again on another "
        "connection; or bring it on a memory stick, as `beerlike download --help` tells; or use "
        "--encoder shipped, which needs no network."
    )


def _unknown(name: str) -> BeerlikeError:
    return BeerlikeError(
        f"{name}: is neither a folder nor a public model on Hugging Face. "
        "Give --encoder shipped, pretrained, a name such as openai/whisper-base, or a folder."
    )
