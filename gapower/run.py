"""`python -m gapower.run` is `gapower run`."""

import sys

from gapower.cli import main

if __name__ == "__main__":
    sys.argv.insert(1, "run")
    sys.exit(main())
