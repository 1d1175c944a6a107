"""Dataclasses from parsed TOML or JSON, with every name and type checked."""

import dataclasses
import math
import types
import typing
from typing import Any, Literal, TypeVar

T = TypeVar("T")

_PLAIN_NAMES = {int: "a whole number", float: "a number", str: "text", bool: "true or false"}


def from_fields(kind: type[T], content: object, where: str = "") -> T:
    """Raises ValueError, naming the field."""
    if not isinstance(content, dict):
        raise ValueError(f"{where.rstrip('.') or 'it'} must be a table of settings")
    hints = typing.get_type_hints(kind)
    if unknown := sorted(set(content) - set(hints)):
        raise ValueError(f"{where}{unknown[0]} is not one of {', '.join(hints)}")
    for field in dataclasses.fields(kind):  # type: ignore[arg-type]
        required = field.default is field.default_factory is dataclasses.MISSING
        if required and field.name not in content:
            raise ValueError(f"{where}{field.name} is missing")
    return kind(**{name: _typed(hints[name], v, where + name) for name, v in content.items()})


def _typed(hint: Any, value: Any, name: str) -> Any:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin in (types.UnionType, typing.Union):
        return None if value is None else _typed(arguments[0], value, name)
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        return from_fields(hint, value, f"{name}.")
    if origin is tuple:
        if not isinstance(value, list):
            raise ValueError(f"{name} must be a list")
        return tuple(_typed(arguments[0], item, name) for item in value)
    if origin is dict:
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
