"""`python -m blochsweep` is the `blochsweep` command."""

import sys

from blochsweep.cli import main

if __name__ == "__main__":
    sys.exit(main())
