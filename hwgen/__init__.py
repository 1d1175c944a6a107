"""Turns a trained biosignal network into a verified, multiplier-free FPGA design."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from hwgen.errors import CheckError, HwgenError, InputError, ToolError
from hwgen.released import MovedModules
from hwgen.tools.system import check_system

if TYPE_CHECKING:
    from hwgen.flow.build import BuildFailed, BuildWarning, build
    from hwgen.flow.design import Design
    from hwgen.flow.options import BuildOptions

__all__ = [
    "BuildFailed",
    "BuildOptions",
    "BuildWarning",
    "CheckError",
    "Design",
    "HwgenError",
    "InputError",
    "ToolError",
    "build",
]

sys.meta_path.insert(0, MovedModules())

# Loaded on first use, so that `hwgen --help` imports neither NumPy nor Amaranth.
_HOMES = {
    "BuildFailed": "hwgen.flow.build",
    "BuildOptions": "hwgen.flow.options",
    "BuildWarning": "hwgen.flow.build",
    "build": "hwgen.flow.build",
    "Design": "hwgen.flow.design",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hwgen' has no attribute {name!r}")
    check_system()
    return getattr(import_module(_HOMES[name]), name)
