"""`python -m beerlike`, which is also how torchrun starts it."""

import sys

from beerlike.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
