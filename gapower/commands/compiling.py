"""`gapower compile`."""

from argparse import Namespace

from gapower.bound.climb import load_kernels
from gapower.commands import DONE
from gapower.kernels.cache import is_spare
from gapower.kernels.storing import cache_dir
from gapower.solvers.compiling import compile_all
from gapower.solvers.front.exact import make_ready_to_prove


def compile(options: Namespace) -> int:
    if is_spare(cache_dir()):
        raise OSError("the compile cache cannot be written; set GAPOWER_CACHE_DIR to a folder that can")
    compile_all(options.cores)
    make_ready_to_prove()
    load_kernels()
    print(f"Every kernel is compiled, in {cache_dir()}.")
    return DONE
