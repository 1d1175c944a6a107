"""Turns a trained biosignal network into a verified, multiplier-free FPGA design."""

import sys
from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING

from hwgen.errors import CheckError, HwgenError, InputError, ToolError
from hwgen.released import MovedModules
from hwgen.tools.system import check_system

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


def exported_on_use(package: str, **homes: str) -> Callable[[str], object]:
    """A package's ``__getattr__``, which imports each name from its module on first use.

    So ``hwgen --help`` imports neither NumPy nor Amaranth.
    """

    def load(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        check_system()
        return getattr(import_module(f"{package}.{homes[name]}"), name)

    return load


if TYPE_CHECKING:
    from hwgen.flow.build import BuildFailed, BuildWarning, build
    from hwgen.flow.design import Design
    from hwgen.flow.options import BuildOptions
else:
    __getattr__ = exported_on_use(
        __name__,
        **dict.fromkeys(("build", "BuildFailed", "BuildWarning"), "flow.build"),
        BuildOptions="flow.options",
        Design="flow.design",
    )
