"""Importing this does the work that every worker would otherwise repeat."""

import gc
import os

from gapower.experiment.worker import import_libraries
from gapower.system.imports import import_lasting

# It was meant for the server alone, and not for programs that users' algorithms start.
os.environ.pop("PYTHONSAFEPATH", None)
import_libraries()
# Every solver rehearses on this case.
import_lasting("gapower.case.synthetic").toy_case({})
gc.freeze()
