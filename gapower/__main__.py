import sys

from gapower.cli import main

sys.exit(main())
