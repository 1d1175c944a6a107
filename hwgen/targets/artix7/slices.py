"""The LUTs that a 7-series netlist needs beyond its cells, because a slice has few output pins.

Each of a slice's four carry places has one pin, xMUX, for its LUT's O5, its sum O and its carry
CO. One of the three can instead end in the place's flip-flop, if nothing else reads it. nextpnr
rejects a place where two are left for the pin (``xc7_logic_tile_valid`` in ``xilinx_place.cc``).
Each signal too many is counted as one more LUT, which computes it elsewhere.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

# A net's number, or a constant such as "0".
_Bit = int | str
# A flip-flop's kind and the nets of its clock, enable and reset. A slice's must all agree.
_ControlSet = tuple[object, ...]

_PLACES = 4
_SYNCHRONOUS, _ASYNCHRONOUS = ("FDRE", "FDSE"), ("FDCE", "FDPE")
_RESET_PINS = ("R", "S", "CLR", "PRE")


class _Reader(NamedTuple):
    """``cell`` is None for an output port."""

    cell: str | None
    pin: str
    bit: int


def count_pin_conflicts(module: Mapping[str, Any]) -> int:
    """The signals that find no pin out of their slice, in a flat module of Yosys's JSON."""
    cells, readers = module["cells"], _readers(module)
    lower_outputs = {
        _net(cell, "O6"): _net(cell, "O5") for cell in cells.values() if cell["type"] == "LUT6_2"
    }
    lower_outputs.pop(None, None)
    conflicts = 0
    for name, cell in cells.items():
        if cell["type"] != "CARRY4":
            continue
        places = []
        for place in range(_PLACES):
            # A LUT lies in one place, even if it feeds several.
            lower = lower_outputs.pop(_net(cell, "S", place), None)
            carry = readers.get(_net(cell, "CO", place), [])
            signals = (
                [reader for reader in readers.get(lower, []) if reader != (name, "DI", place)],
                readers.get(_net(cell, "O", place), []),
                _without_cascade(carry) if place == _PLACES - 1 else carry,
            )
            places.append([_sole_flip_flop(found, cells) for found in signals if found])
        conflicts += _slice_conflicts(places)
    return conflicts


def _slice_conflicts(places: list[list[_ControlSet | None]]) -> int:
    """A place has an entry for each signal that is read. The best control set gets the slice."""
    crowded = [signals for signals in places if len(signals) > 1]
    control_sets = {found for signals in crowded for found in signals if found}
    registered = (sum(chosen in signals for signals in crowded) for chosen in control_sets)
    return sum(len(signals) - 1 for signals in crowded) - max(registered, default=0)


def _without_cascade(readers: list[_Reader]) -> list[_Reader]:
    """The last carry has a wire of its own, to one carry cell above."""
    cascade = next((reader for reader in readers if reader.cell and reader.pin == "CI"), None)
    return [reader for reader in readers if reader != cascade]


def _sole_flip_flop(readers: list[_Reader], cells: Mapping[str, Any]) -> _ControlSet | None:
    """The control set of the flip-flop that stores a signal, if that is its only reader."""
    (name, pin, _), *others = readers
    if others or name is None or pin != "D":
        return None
    cell = cells[name]
    kind, _, falling_edge = cell["type"].partition("_")
    if kind not in _SYNCHRONOUS + _ASYNCHRONOUS:
        return None
    reset = next((_net(cell, pin) for pin in _RESET_PINS if pin in cell["connections"]), None)
    return kind in _SYNCHRONOUS, falling_edge, _net(cell, "C"), _net(cell, "CE"), reset


def _readers(module: Mapping[str, Any]) -> dict[_Bit | None, list[_Reader]]:
    readers: dict[_Bit | None, list[_Reader]] = defaultdict(list)
    for cell, pin, bits in _inputs(module):
        for index, bit in enumerate(bits):
            if isinstance(bit, int):
                readers[bit].append(_Reader(cell, pin, index))
    return dict(readers)


def _inputs(module: Mapping[str, Any]) -> Iterator[tuple[str | None, str, list[_Bit]]]:
    for pin, port in module["ports"].items():
        if port["direction"] != "input":
            yield None, pin, port["bits"]
    for name, cell in module["cells"].items():
        for pin, bits in cell["connections"].items():
            if cell["port_directions"][pin] != "output":
                yield name, pin, bits


def _net(cell: Mapping[str, Any], pin: str, index: int = 0) -> _Bit | None:
    """None for an open pin."""
    bits: list[_Bit] = cell["connections"].get(pin, [])
    return bits[index] if index < len(bits) else None
