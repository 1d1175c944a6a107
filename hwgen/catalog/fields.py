"""Dataclasses from parsed TOML or JSON, with every name, type and range checked."""

import dataclasses
import math
import types
import typing
from collections.abc import Sequence
from typing import Any, ClassVar, Literal, NamedTuple, TypeVar

from hwgen.errors import InputError

T = TypeVar("T")

_PLAIN_NAMES = {int: "a whole number", float: "a number", str: "text", bool: "true or false"}


class Range(NamedTuple):
    low: float
    high: float


class Table:
    """A dataclass that refuses a value outside its field's ``Annotated[..., Range(low, high)]``."""

    label: ClassVar[str] = ""  # precedes a field's name in messages

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):  # type: ignore[arg-type]
            value = getattr(self, field.name)
            for limits in getattr(field.type, "__metadata__", ()) if value is not None else ():
                for item in value if isinstance(value, tuple | list) else (value,):
                    check_range(self.label + field.name, item, *limits)


def from_fields(kind: type[T], content: object, where: str = "", only: Sequence[str] = ()) -> T:
    """Raises ValueError, naming the field. ``only`` limits the fields that may be given."""
    if not isinstance(content, dict):
        raise ValueError(f"{where.rstrip('.') or 'it'} must be a table of settings")
    hints = typing.get_type_hints(kind)
    if unknown := sorted(set(content) - set(only or hints)):
        raise ValueError(f"{where}{unknown[0]} is not one of {', '.join(only or hints)}")
    for field in dataclasses.fields(kind):  # type: ignore[arg-type]
        required = field.default is field.default_factory is dataclasses.MISSING
        if required and field.name not in content:
            raise ValueError(f"{where}{field.name} is missing")
    return kind(**{name: _typed(hints[name], v, where + name) for name, v in content.items()})


def check_range(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(f"{name} must be from {low:,} to {high:,}, not {value}.")


def _closest(kinds: tuple[Any, ...], value: object) -> Any:
    """Of several dataclasses, the first that knows most of the table's names."""
    names = set(value) if isinstance(value, dict) else set()
    return max(kinds, key=lambda kind: len(names & set(getattr(kind, "__dataclass_fields__", ()))))


def _typed(hint: Any, value: Any, name: str) -> Any:
    if dataclasses.is_dataclass(value):  # parsed already
        return value
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin in (types.UnionType, typing.Union):
        if value is None and types.NoneType in arguments:
            return None
        return _typed(_closest(arguments, value), value, name)
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        return from_fields(hint, value, f"{name}.")
    if origin is tuple:
        if not isinstance(value, list):
            raise ValueError(f"{name} must be a list")
        return tuple(_typed(arguments[0], item, name) for item in value)
    if origin is dict or typing.is_typeddict(hint):
        if not isinstance(value, dict):
            raise ValueError(f"{name} must be a table")
        return value
    if origin is Literal:
        if value not in arguments:
            raise ValueError(f"{name} must be {' or '.join(arguments)}, not {value!r}")
        return value
    if hint is float and type(value) in (int, float) and math.isfinite(value):
        return float(value)
    if hint is float or type(value) is not hint:
        raise ValueError(f"{name} must be {_PLAIN_NAMES[hint]}, not {value!r}")
    return value
