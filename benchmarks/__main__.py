"""The speed of the phone loop, as ratios taken in one run: python -m benchmarks [PART ...]."""

import argparse
from pathlib import Path

from beerlike import threads
from beerlike.errors import BeerlikeError
from benchmarks import adaptation, audio, ctc, encoder, epochs, peers, startup, whole
from benchmarks.workload import Workload

# In this order, so that the peers' libraries do not count as our memory.
PARTS = {
    "epoch": epochs.against_products,
    "threads": epochs.growth_in_threads,
    "units": epochs.growth_in_units,
    "frames": epochs.growth_in_frames,
    "adaptation": adaptation.against_plain_epoch,
    "ctc": ctc.compare,
    "peers": peers.compare,
    "audio": audio.against_decoding,
    "encoder": encoder.against_products,
    "fast": whole.fast_preset,
    "default": whole.cold_default,
    "startup": lambda workload: startup.measure(),
    "first-run": startup.first_run,
}


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--corpus", type=Path, help="real speech, in place of drawn features")
    parser.add_argument("--jobs", type=int, default=threads.jobs(), help="threads")
    arguments = parser.parse_args(argv)
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part '{min(unknown)}'; choose from {', '.join(PARTS)}")
    if arguments.jobs < 1:
        parser.error("--jobs must be at least 1")
    try:
        with threads.limit(arguments.jobs):
            workload = Workload(arguments.corpus)
            for name, part in PARTS.items():
                if name in (arguments.parts or PARTS):
                    print(f"\n{name} (--jobs {arguments.jobs})", flush=True)
                    for line in part(workload):
                        print(" ", line, flush=True)
    except BeerlikeError as error:
        parser.exit(1, f"error: {error}\n")


if __name__ == "__main__":
    main()
