"""Yosys's simulation models of the device primitives that a design uses and doesn't define."""

import re
from collections.abc import Iterable

from hwgen.targets import FAMILIES, Family
from hwgen.tools.yowasp import YOSYS

_DEFINED = re.compile(r"^[ \t]*module\s+(\w+)", re.M)
_INSTANCE = re.compile(r"^[ \t]*([A-Z][A-Z0-9_]+)\s+(?:#|\\|\w+\s*\()", re.M)


def primitive_models(sources: Iterable[bytes]) -> str:
    """Empty if there are none. A module that no family has is left for the simulator to miss."""
    text = "\n".join(source.decode(errors="replace") for source in sources)
    missing = set(_INSTANCE.findall(text))
    defined = set(_DEFINED.findall(text)) if missing else set()
    missing -= defined
    if not missing:
        return ""
    # Families give the same names, such as LUT4, to cells with other pins.
    family = max(FAMILIES.values(), key=lambda family: len(_models(family, missing)))
    models: dict[str, str] = {}
    while found := _models(family, missing - models.keys() - defined):
        models |= found
        missing.update(_INSTANCE.findall("\n".join(found.values())))
    return "".join(f"{models[name]}\n" for name in sorted(models))


def _models(family: Family, names: set[str]) -> dict[str, str]:
    return family.cells.modules([YOSYS.share / name for name in family.cells.models], names)
