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
from recipes.encoder.teaching import Layers, TaughtSources


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="gets the checkpoints, and a folder for each model")
    parser.add_argument("languages", nargs="+", type=Path, help="a Kaldi directory for each")
    parser.add_argument("--config", type=Path, default=Path(__file__).with_name("networks.yaml"))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--device", default="cpu", help="cpu (the default), cuda or cuda:N")
    arguments = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")

    config = read_yaml(arguments.config)
    checkpoints = Checkpoints(arguments.work / "checkpoints")
    with start_job(None, arguments.device, force=False) as job:
        weights = Weights.find(config["teacher"])
        weights.to(job.device)
        languages, seed = sorted(arguments.languages), arguments.seed
        layers = Layers.parse(config["layers"], arguments.config)
        lesson = TaughtSources.prepare(languages, weights, layers, seed, checkpoints)
        guide = None
        for name in "pretrained", "student":
            settings = DistillationSettings.parse(config[name], arguments.config)
            encoder = lesson.teach(settings, seed, checkpoints.inside(name), guide)
            write_model(arguments.work / name, MODEL, encoder.stored())
            guide = encoder.network


if __name__ == "__main__":
    main()
