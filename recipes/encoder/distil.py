"""Train the two encoders that ship. A run that stops goes on from where it was.

python recipes/encoder/distil.py WORK LANGUAGE...
"""

import argparse
import logging
from pathlib import Path

from beerlike.encoders.pretrained import Weights
from beerlike.formats.yaml_files import read_yaml
from beerlike.recognisers.job import start_job
from beerlike.storage.checkpoints import Checkpoints
from beerlike.storage.model_files import MODEL, write_model
from recipes.encoder.distillation import DistillationSettings
from recipes.encoder.teaching import TaughtSources


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="gets the checkpoints, and a folder for each model")
    parser.add_argument("languages", nargs="+", type=Path, help="a Kaldi directory for each")
    parser.add_argument("--config", type=Path, default=Path(__file__).with_name("networks.yaml"))
    parser.add_argument("--only", metavar="NAME", help="train this model alone")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--device", default="cpu", help="cpu (the default), cuda or cuda:N")
    arguments = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")

    config = read_yaml(arguments.config)
    checkpoints = Checkpoints(arguments.work / "checkpoints")
    with start_job(None, arguments.device, force=False) as job:
        weights = Weights.find(config["teacher"])
        weights.to(job.device)
        languages, layer = sorted(arguments.languages), config["layer"]
        lesson = TaughtSources.prepare(languages, weights, layer, arguments.seed, checkpoints)
        for name, values in config["models"].items():
            if arguments.only in (None, name):
                settings = DistillationSettings.parse(values, arguments.config)
                encoder = lesson.teach(settings, arguments.seed, checkpoints.inside(name))
                write_model(arguments.work / name, MODEL, encoder.stored())


if __name__ == "__main__":
    main()
