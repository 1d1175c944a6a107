"""The report as the views read it."""

from collections.abc import Mapping
from typing import Any

_SECTIONS = (
    *("model", "network", "target", "interface", "verification", "agreement", "comparison"),
    *("resources", "timing", "power", "tools"),
)
_LISTS = ("layers", "warnings", "notes", "failures")

RESOURCE_NAMES = {
    "logic_cells": "Logic cells",
    "luts_placed": "LUTs",
    "flip_flops": "Flip-flops",
    "carries": "Carry cells",
    "brams": "Block RAMs",
    "sprams": "SPRAMs",
    "dsps": "DSP blocks",
}


class Record(dict[str, Any]):
    """A JSON object in which an absent figure reads like one that was not measured."""

    def __missing__(self, key: str) -> None:
        return None


def read_report(report: Mapping[str, Any]) -> Record:
    """A copy made of Records, in which every section and list exists."""
    record: Record = _wrap(report)
    for section in _SECTIONS:
        record[section] = record[section] or Record()
    for name in _LISTS:
        record[name] = record[name] or []
    names = record["model"]["class_names"] or record["model"]["output_names"] or []
    numbers_only = names == [str(index) for index in range(len(names))]
    record["model"]["class_names"] = [] if numbers_only else names
    # Reports without a task have a class, unless there was only one to give.
    if record["model"]["task"] is None and record["model"]["classes"] == 1:
        record["model"]["task"] = "regression"
    return record


def class_name(report: Record, index: int) -> str:
    """Or that of the label or output that takes a class's place."""
    names = report["model"]["class_names"]
    return str(names[index]) if index < len(names) else f"{noun(report)} {index}"


def noun(report: Record) -> str:
    if report["model"]["task"] == "regression":
        return "output"
    per_class = report["agreement"]["per_class"]
    return "label" if per_class and per_class[0]["positives"] is not None else "class"


def lut_key(resources: Record) -> str:
    """A report from before ``luts_placed`` has only Yosys's count of cells."""
    return "luts" if resources["luts_placed"] is None else "luts_placed"


def _wrap(value: Any) -> Any:
    if isinstance(value, Mapping):
        return Record({key: _wrap(item) for key, item in value.items()})
    if isinstance(value, list | tuple):
        return [_wrap(item) for item in value]
    return value
