"""Whatever there are several of, by name: FPGA families, engines, importers, data sets."""

import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Protocol, TypeVar

from hwgen.errors import InputError

# The source files that have extended hwgen from outside. Every cache key includes their content.
EXTENSIONS: set[Path] = set()


class Named(Protocol):
    @property
    def name(self) -> str: ...


Entry = TypeVar("Entry", bound=Named)


class Registry(Mapping[str, Entry]):
    """In the order of registration. ``noun`` is what an error calls an entry."""

    def __init__(self, noun: str, *entries: Entry) -> None:
        self._noun, self._entries = noun, {entry.name: entry for entry in entries}

    def register(self, entry: Entry) -> Entry:
        if entry.name in self:
            raise ValueError(f"The {self._noun} {entry.name!r} is registered already")
        note_extension(sys._getframe(1).f_globals.get("__file__"))
        self._entries[entry.name] = entry
        return entry

    def __setitem__(self, name: str, entry: Entry) -> None:
        """Replaces or adds one, as the first release's plain dicts allowed."""
        note_extension(sys._getframe(1).f_globals.get("__file__"))
        self._entries[name] = entry

    def unregister(self, name: str) -> None:
        del self._entries[name]

    def find(self, name: str) -> Entry:
        """For a name that a user gave."""
        if name not in self:
            raise InputError(f"There is no {self._noun} {name!r}. Choose one of {', '.join(self)}.")
        return self[name]

    def __getitem__(self, name: str) -> Entry:
        return self._entries[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)


def note_extension(source: str | None) -> None:
    """Code from outside has no part in hwgen's own hash, so an edit would meet a stale result."""
    path = Path(source or "").absolute()
    if path.is_file() and not path.is_relative_to(Path(__file__).parent):
        in_package = path.with_name("__init__.py").is_file()
        EXTENSIONS.update(path.parent.rglob("*.py") if in_package else [path])
