"""What a user tells a sweep: the lists of values, and the limits. ``hwgen --help`` imports it."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from hwgen.errors import InputError
from hwgen.flow.options import BuildOptions
from hwgen.options import Option, Sweep, check_options, option, options_of

if TYPE_CHECKING:
    from hwgen.report.schema import Cost, Quality

# The values to try, by option. ``arch`` lists engines. An absent or empty list takes the defaults.
Space = Mapping[str, Sequence[Any]]

DEFAULT_BUILDS = 6
OPTIONS = options_of(BuildOptions)
SWEPT = {name: own.sweep for name, own in OPTIONS.items() if own.sweep}
_LISTS = {"arch": Sweep("Engines."), **SWEPT}


@dataclass(frozen=True, kw_only=True)
class Limits:
    min_accuracy: float | None = option(
        "Pick the least energy with this accuracy.", "PCT", within=(0, 100)
    )
    min_sensitivity: float | None = option("The same for the sensitivity.", "PCT", within=(0, 100))
    min_f1: float | None = option("The same for F1.", "PCT", within=(0, 100))
    max_luts: int | None = option("Pick within this area.", "N", within=(1, 1e9))
    max_energy: float | None = option(
        "Pick within this energy an inference, in nJ.", "NJ", within=(1e-6, 1e15)
    )

    def __post_init__(self) -> None:
        check_options(self)
        for name, floor in self.floors.items():
            if 0 < floor <= 1:
                raise InputError(
                    f"--min-{name} must be from 0 to 100, in percent. "
                    f"Give {100 * floor:g}, not {floor:g}."
                )

    def __bool__(self) -> bool:
        return bool(self.floors or self.ceilings)

    @property
    def floors(self) -> "dict[Quality, float]":
        names: tuple[Quality, ...] = ("accuracy", "sensitivity", "f1")
        return {name: low for name in names if (low := getattr(self, f"min_{name}")) is not None}

    @property
    def ceilings(self) -> "dict[Cost, float]":
        given: dict[Cost, float | None] = {"luts": self.max_luts, "energy_nj": self.max_energy}
        return {name: limit for name, limit in given.items() if limit is not None}


def list_options() -> list[Option]:
    """A repeatable flag for each list."""
    found = []
    for name, sweep in _LISTS.items():
        default = ",".join(map(str, sweep.values)) or ("all" if name == "arch" else "as `build`")
        text, flags = f"{sweep.help} Default: {default}.", (OPTIONS[name].flag,)
        found.append(Option(text, "LIST", kind=list[str], flags=flags, name=name))
    return found


def parse_space(lists: Mapping[str, Sequence[str]]) -> Space:
    """From the command line, where an option may be repeated, or hold commas."""
    space = {}
    for name, texts in lists.items():
        items = (part.strip().lower() for text in texts for part in text.split(","))
        space[name] = list(dict.fromkeys(_read_value(name, item) for item in items))
    return space


def _read_value(name: str, item: str) -> object:
    declared = OPTIONS[name]
    if item == "auto" and _LISTS[name].auto:
        return None
    with contextlib.suppress(ValueError, KeyError):
        if declared.kind is bool:
            return {"true": True, "false": False}[item]
        if item:
            return declared.kind(item)
    raise InputError(
        f"{declared.flag} can't take {item!r}. Give values as `hwgen build` takes them, "
        "with commas between."
    )
