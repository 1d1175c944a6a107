"""The import paths of earlier releases, and where each leads today."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "hwgen.board": "hwgen.targets.boards",
    "hwgen.flow.blocks": "hwgen.commands.blocks",
    "hwgen.flow.tuning": "hwgen.commands.tune",
    "hwgen.flow.updating": "hwgen.commands.update",
    "hwgen.golden.monitor": "hwgen.golden.chain",
    "hwgen.rtl.monitor": "hwgen.rtl.chain",
    "hwgen.tables": "hwgen.formats.tables",
}


def present_name(name: str) -> str | None:
    """Of a module that has moved, or that lay in a package that has."""
    for old, new in MOVED.items():
        if name == old or name.startswith(f"{old}."):
            return new + name.removeprefix(old)
    return None


class MovedModules(MetaPathFinder, Loader):
    """Makes an old path a second name of the very same module, so that classes stay identical."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        new = present_name(name)
        return ModuleSpec(name, self, loader_state=new) if new else None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)
