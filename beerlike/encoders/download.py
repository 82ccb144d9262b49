"""Getting ready to work with no network, on this computer or by way of a memory stick."""

from collections.abc import Sequence
from pathlib import Path

from beerlike.encoders import hub
from beerlike.errors import BeerlikeError
from beerlike.progress import log


def download(names: Sequence[str], out: Path | None) -> None:
    """Fetch Whisper and the other named models, and copy them all to `out` if it is given."""
    others = [name for name in names if name not in ("shipped", "pretrained", hub.WHISPER)]
    if folders := [name for name in others if Path(name).expanduser().is_dir()]:
        raise BeerlikeError(f"{folders[0]}: is a folder, which needs no download. Just copy it.")
    for name in hub.WHISPER, *others:
        folder = hub.model_folder(name, _judge if name in others else id)
        hub.check_whole(name, folder)
        log.info("%s is on this computer, and needs no network", name)
        if out:
            log.info("wrote %s", hub.copy_model(name, folder, out))
    if out:
        log.info("on the other computer, run `beerlike download --from` with the folder %s", out)


def install(source: Path) -> None:
    """Take in the models that `download` wrote to `source`."""
    folders = sorted(path.parent for path in source.glob(f"*/*/{hub.CONFIG}"))
    if source / hub.WHISPER not in folders:
        raise BeerlikeError(
            f"{source}: holds no {hub.WHISPER}. Give the folder that `beerlike download -o` wrote."
        )
    for folder in folders:
        name = folder.relative_to(source).as_posix()
        hub.check_whole(name, hub.model_folder(str(folder.absolute())))
        hub.copy_model(name, folder)
        log.info("%s is on this computer, and needs no network", name)


def _judge(folder: Path) -> None:
    from beerlike.encoders.transformer import read_config  # It brings torch.

    read_config(folder)
