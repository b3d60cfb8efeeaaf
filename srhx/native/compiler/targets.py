"""The processors that machine code is made for: this one, or the common level that a wheel brings."""

import platform
import sys
from enum import StrEnum
from functools import cache
from typing import NamedTuple

import llvmlite
import llvmlite.binding as llvm


class Target(StrEnum):
    """The values of ``SRHX_PROCESSOR``."""

    HOST = "host"
    COMMON = "common"


class Level(NamedTuple):
    """An instruction set that many processors have, in LLVM's names."""

    name: str
    features: tuple[str, ...]
    """All that code for it may use, beyond what every processor of its architecture has."""


_X86_64_V2 = ("cx16", "sahf", "popcnt", "sse3", "ssse3", "sse4.1", "sse4.2")
_X86_64_V3 = (*_X86_64_V2, "avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave")
# The first 64-bit Arm level already has vectors and fused multiply-adds, which is all that kernels gain from.
_ARMV8 = Level("generic", ())
_COMMON_LEVELS = {"x86_64": Level("x86-64-v3", _X86_64_V3), "aarch64": _ARMV8, "arm64": _ARMV8}


def common_level() -> Level | None:
    """The common level of this process's architecture, if it has one."""
    return _COMMON_LEVELS.get(_architecture())


def can_run(target: Target) -> bool:
    """Whether this processor, under this operating system, can run the target's code."""
    if target is Target.HOST:
        return True
    level = common_level()
    return level is not None and _host_features().issuperset(level.features)


def description(target: Target) -> str:
    """Text that is equal on two machines only if they can use the same code for this target."""
    if target is Target.HOST:
        compiler = f"{llvmlite.__version__} {llvm.get_process_triple()}"
        return f"{compiler} {llvm.get_host_cpu_name()} {sorted(_host_features())}"
    # The code is a plain object file that needs only the C library. So it does not matter which versions of
    # Python, Numba and LLVM made it, nor which load it.
    return f"{platform.system()} {_architecture()} {sys.maxsize} {common_level()}"


def _architecture() -> str:
    """That of the process. Under emulation, `platform.machine` may name the hardware's."""
    return llvm.get_process_triple().partition("-")[0]


@cache
def _host_features() -> frozenset[str]:
    """LLVM leaves out those whose registers the operating system does not support."""
    try:
        features = llvm.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot tell on this system.
        return frozenset()
    return frozenset(name for name, is_present in features.items() if is_present)
