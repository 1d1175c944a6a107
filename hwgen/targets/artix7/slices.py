"""The LUTs that a 7-series netlist needs beyond its cells, because a slice has few output pins.

Each of a slice's four carry places has one pin, xMUX, for its LUT's O5, its sum O and its carry
CO. One of the three can instead end in the place's flip-flop, if nothing else reads it. nextpnr
rejects a place where two are left for the pin (``xc7_logic_tile_valid`` in ``xilinx_place.cc``).
Each signal too many is counted as one more LUT, which computes it elsewhere.
"""

from hwgen.targets.netlist import Bit, Cell, Netlist, padded

# A cell and its pin. None is an output port.
_Reader = tuple[Cell | None, str]
# A flip-flop's kind and the nets of its clock, enable and reset. A slice's must all agree.
_ControlSet = tuple[object, ...]

_PLACES = 4
_SYNCHRONOUS, _ASYNCHRONOUS = ("FDRE", "FDSE"), ("FDCE", "FDPE")
_RESET_PINS = ("R", "S", "CLR", "PRE")


def count_pin_conflicts(netlist: Netlist) -> int:
    """The signals that find no pin out of their slice."""
    loads = netlist.loads()
    lower_outputs = {c.pin("O6"): c.pin("O5") for c in netlist.cells if "O6" in c.outputs}

    def readers(bit: Bit) -> list[_Reader]:
        return list(loads.get(bit, [])) if isinstance(bit, int) else []

    conflicts = 0
    for cell in (cell for cell in netlist.cells if cell.type == "CARRY4"):
        pins = (padded(cell.pins(pin), _PLACES) for pin in ("S", "DI", "O", "CO"))
        places = []
        for place, (select, direct, total, carry) in enumerate(zip(*pins, strict=True)):
            # A LUT lies in one place, even if it feeds several.
            lower = lower_outputs.pop(select, "0")
            signals = [readers(lower), readers(total), readers(carry)]
            if signals[0] and lower == direct:
                signals[0].remove((cell, "DI"))
            # The last carry has a wire of its own, to one carry cell above.
            above = [(reader, pin) for reader, pin in signals[2] if reader and pin == "CI"]
            if above and place == _PLACES - 1:
                signals[2].remove(above[0])
            places.append([_sole_flip_flop(found) for found in signals if found])
        conflicts += _slice_conflicts(places)
    return conflicts


def _slice_conflicts(places: list[list[_ControlSet | None]]) -> int:
    """A place has an entry for each signal that is read. The best control set gets the slice."""
    crowded = [signals for signals in places if len(signals) > 1]
    control_sets = {found for signals in crowded for found in signals if found}
    registered = (sum(chosen in signals for signals in crowded) for chosen in control_sets)
    return sum(len(signals) - 1 for signals in crowded) - max(registered, default=0)


def _sole_flip_flop(readers: list[_Reader]) -> _ControlSet | None:
    """The control set of the flip-flop that stores a signal, if that is its only reader."""
    (cell, pin), *others = readers
    if others or cell is None or pin != "D":
        return None
    kind, _, falling_edge = cell.type.partition("_")
    if kind not in _SYNCHRONOUS + _ASYNCHRONOUS:
        return None
    reset = next(cell.pin(pin) for pin in _RESET_PINS if pin in cell.inputs)
    return kind in _SYNCHRONOUS, falling_edge, cell.pin("C"), cell.pin("CE"), reset
