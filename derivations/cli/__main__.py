"""`python -m derivations.cli` is `exactq`."""

import sys

from derivations.cli import main

if __name__ == "__main__":
    sys.exit(main())
