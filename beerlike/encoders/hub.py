"""Find a pretrained model's files: in a folder, in Hugging Face's cache, or by downloading them."""

import hashlib
from contextlib import suppress
from functools import cache
from pathlib import Path

from beerlike.errors import BeerlikeError
from beerlike.progress import log

WEIGHTS = "model.safetensors"
CONFIG = "config.json"
PREPROCESSOR = "preprocessor_config.json"


def model_folder(name: str) -> Path:
    """The folder with the weights of `name`, which is that folder or a name on Hugging Face."""
    folder = Path(name).expanduser()
    if not folder.is_dir():
        return _cached(name) or _download(name)
    for file in (CONFIG, WEIGHTS):
        if not (folder / file).is_file():
            raise BeerlikeError(
                f"{name}: has no {file}. Give a folder that `save_pretrained` wrote. Weights in "
                "other formats are pickles, which could run code, and are not read."
            )
    return folder


def weight_files(folder: Path) -> list[Path]:
    return [folder / WEIGHTS]


def weights_hash(folder: Path) -> str:
    """The SHA-256 of the weights, as Hugging Face shows it."""
    status = (folder / WEIGHTS).stat()
    return _hash((folder / WEIGHTS).resolve(), status.st_size, status.st_ctime_ns)


@cache
def _hash(path: Path, *stamp: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _cached(name: str) -> Path | None:
    from huggingface_hub import try_to_load_from_cache

    try:
        paths = [try_to_load_from_cache(name, file) for file in (CONFIG, WEIGHTS)]
    except ValueError:
        raise _unknown(name) from None
    return (
        Path(paths[0]).parent if isinstance(paths[0], str) and isinstance(paths[1], str) else None
    )


def _download(name: str) -> Path:
    import huggingface_hub as hub
    from huggingface_hub import constants, errors

    try:
        size = hub.get_hf_file_metadata(hub.hf_hub_url(name, WEIGHTS)).size or 0
        log.warning(
            "downloading %s (%.0f MB) from Hugging Face into %s. This happens only once.",
            *(name, size / 1e6, constants.HF_HUB_CACHE),
        )
        hub.hf_hub_download(name, CONFIG)
        with suppress(errors.EntryNotFoundError):
            hub.hf_hub_download(name, PREPROCESSOR)
        return Path(hub.hf_hub_download(name, WEIGHTS)).parent
    except (errors.RepositoryNotFoundError, errors.HFValidationError):
        raise _unknown(name) from None
    # Each HTTP client that the hub has used raises errors of its own kinds.
    except Exception as error:
        if getattr(getattr(error, "response", None), "status_code", None) in (401, 403, 404):
            raise _unknown(name) from None
        cause = str(error).strip().partition("\n")[0][:200] or type(error).__name__
        raise BeerlikeError(
            f"{name}: cannot be downloaded ({cause}). Connect to the internet once; or copy its "
            f"{CONFIG} and {WEIGHTS} into a folder and give that with --encoder; or use "
            "--encoder shipped, which needs no network."
        ) from error


def _unknown(name: str) -> BeerlikeError:
    return BeerlikeError(
        f"{name}: is neither a folder nor a public model with a {WEIGHTS} on Hugging Face. "
        "Give --encoder shipped, pretrained, a name such as openai/whisper-base, or a folder."
    )
