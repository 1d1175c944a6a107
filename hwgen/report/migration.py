"""Brings a stored report up to today's schema, so that its readers need no defaults."""

from collections.abc import Mapping
from functools import cache
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints, is_typeddict

from hwgen.report.schema import Report

_hints = cache(get_type_hints)


def read_report(stored: Mapping[str, Any], *, optional: bool = True) -> Report:
    """A copy in which what an earlier release didn't write is None, or empty if it is a section.

    With ``optional``, so are the keys that only some designs have.
    """
    sections: dict[str, object] = {
        name: [] if get_origin(hint) is list else {}
        for name, hint in _hints(Report).items()
        if hint is not int and NoneType not in get_args(hint) and not stored.get(name)
    }
    report = with_all_keys({**stored, **sections}, Report, optional)
    model, evaluation = report["model"], report["evaluation"]
    # Reports without a task have a class, unless there was only one to give.
    if model["task"] is None and model["classes"] == 1:
        model["task"] = "regression"
    if evaluation and evaluation["origin"] is None:
        basis = evaluation["basis"] or ""
        evaluation["origin"] = "calibration" if basis == "calibration samples" else "recordings"
        if (file := basis.removeprefix("the samples in ")) != basis:
            evaluation |= {"origin": "file", "split": file}
    return report


def with_all_keys(value: Any, hint: Any, optional: bool = True) -> Any:
    """A copy of JSON of the type ``hint``, with None for each key that a TypedDict in it lacks."""
    kinds = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
    for kind in kinds:
        if get_origin(kind) is list and isinstance(value, list | tuple):
            return [with_all_keys(item, get_args(kind)[0], optional) for item in value]
        if is_typeddict(kind) and isinstance(value, Mapping) and (value or NoneType not in kinds):
            hints = _hints(kind)
            wanted = (key for key in hints if optional or key in kind.__required_keys__)
            keys = dict.fromkeys([*value, *wanted])
            return {key: with_all_keys(value.get(key), hints.get(key), optional) for key in keys}
    return value
