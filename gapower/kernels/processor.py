"""The processor that kernels are compiled for, which `NUMBA_CPU_NAME` and `NUMBA_CPU_FEATURES` can change."""

from functools import cache
from typing import Any

import numba
from llvmlite import binding as llvm
from numba.core.codegen import get_host_cpu_features

_WIDE_SUM = "define <8 x double> @f(<8 x double> %a) { %b = fadd <8 x double> %a, %a  ret <8 x double> %b }"


@cache
def name_and_features() -> tuple[str, str]:
    config: Any = numba.config
    features = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
    return config.CPU_NAME or llvm.get_host_cpu_name(), features


@cache
def vector_bits() -> int:
    """Of its registers. Only LLVM knows what features a processor's name implies."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(*name_and_features())
    code = machine.emit_assembly(llvm.parse_assembly(_WIDE_SUM))
    return 512 if "%zmm" in code else 256 if "%ymm" in code else 128


def has_wide_vectors() -> bool:
    """Whether it has AVX-512."""
    return vector_bits() == 512
