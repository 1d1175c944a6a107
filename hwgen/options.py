"""Options, each declared once: as a field of a dataclass, with ``option()`` as its default.

Its check, its flag, its list in a sweep and its words in a printed command follow from that.
``hwgen --help`` imports every declaration, so what lives in a heavy module is given as a function.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from numbers import Integral, Real
from types import UnionType
from typing import Any, Literal, TypeAlias, TypeVar, Union, get_args, get_origin

from hwgen.errors import InputError

T = TypeVar("T")
Lazy: TypeAlias = Callable[[], T] | T


@dataclass(frozen=True)
class Sweep:
    """How ``explore`` varies an option. With ``auto``, that word leaves a point's value open."""

    help: str
    values: tuple[object, ...] = ()
    auto: bool = False


@dataclass(frozen=True)
class Option:
    """``needs`` and ``excludes`` name a switch that must be on, or off, for it to be given.

    ``kind`` is its type on the command line, and ``flags`` are its spellings there. Both follow
    from the field by default. ``explore`` varies it in a ``sweep``, or takes one ``shared`` value.
    """

    help: Lazy[str]
    metavar: str | None = None
    _: KW_ONLY
    default: object = None
    choices: Lazy[Collection[str]] | None = None
    within: Lazy[tuple[float, float]] | None = None
    needs: str | None = None
    excludes: str | None = None
    sweep: Sweep | None = None
    shared: bool = False
    kind: Any = None
    flags: tuple[str, ...] = ()
    name: str = ""

    @property
    def flag(self) -> str:
        return self.flags[0].partition("/")[0]

    def check(self, owner: object) -> None:
        value = getattr(owner, self.name)
        if self.kind is bool and value not in (True, False, None):
            raise InputError(f"{self.name} must be True or False, not {value!r}.")
        if self.choices is not None and value is not None:
            check_choice(self.flag, value, resolved(self.choices))
        if self.within and value is not None:
            check_number(self.flag, value, *resolved(self.within))
            if self.kind is int and not isinstance(value, Integral):
                raise InputError(f"{self.flag} must be whole, not {value!r}.")
        if self.needs and value != self.default and not getattr(owner, self.needs):
            raise InputError(f"{self.flag} goes with --{self.needs}.")
        if self.excludes and value != self.default and getattr(owner, self.excludes):
            raise InputError(f"A {self.excludes} design has no {self.flag}.")

    def words(self, value: Any) -> list[str]:
        """The arguments that give it this value."""
        if value is None or value == self.default:
            return []
        if self.kind is bool:
            return [self.flag if value else self.flags[0].partition("/")[2]]
        if self.kind == list[str]:
            return [f"{self.flag}={item}" for item in value]
        return [self.flag, *map(str, value if get_args(self.kind) else [value])]


def option(help: Lazy[str], metavar: str | None = None, **facts: Any) -> Any:
    """A dataclass field that is an ``Option`` with these ``facts``."""
    declared = Option(help, metavar, **facts)
    return field(default=declared.default, metadata={"option": declared})


def options_of(owner: Any) -> dict[str, Option]:
    """Those of a dataclass, by name, in the order of their fields."""
    found = {}
    for own in fields(owner):
        if declared := own.metadata.get("option"):
            plain = (
                get_args(own.type)[0] if get_origin(own.type) in (Union, UnionType) else own.type
            )
            flags = declared.flags or ("--" + own.name.replace("_", "-"),)
            if get_origin(plain) is Literal:
                declared, plain = replace(declared, choices=get_args(plain)), str
            kind = declared.kind or plain
            found[own.name] = replace(declared, name=own.name, kind=kind, flags=flags)
    return found


def check_options(owner: object) -> None:
    for declared in options_of(owner).values():
        declared.check(owner)


def command_words(owner: type, values: Mapping[str, object]) -> list[str]:
    declared = options_of(owner)
    return [word for name, value in values.items() for word in declared[name].words(value)]


def resolved(value: Lazy[T]) -> T:
    return value() if callable(value) else value


def either(items: Iterable[str]) -> str:
    """Such as "a, b or c"."""
    *first, last = items
    return f"{', '.join(first)} or {last}" if first else last


def check_choice(flag: str, value: str | None, choices: Collection[str]) -> None:
    if value is not None and value not in list(choices):
        raise InputError(f"{flag} can't be {value!r}. Choose one of {', '.join(choices)}.")


def check_number(flag: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not (isinstance(value, Real) and low <= value <= high):
        raise InputError(f"{flag} must be from {low:g} to {high:g}, not {value!r}.")
