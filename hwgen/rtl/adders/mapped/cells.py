"""Each chain as the primitives of its target, or as a plain sum that any simulator can run."""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import xor

from hwgen.rtl.adders.mapped.chains import ZERO, Chain
from hwgen.rtl.adders.mapped.netlist import HIGH, LOW, NOT, SUM, Cell, Netlist, Reading, net_name
from hwgen.rtl.adders.mapped.pipeline import Schedule
from hwgen.rtl.adders.mapped.words import Plan

# Pin I4 of these LUTs takes the carry that the place below saved. Their O5 ignores it, which a
# timing analyser must be told, or it sees a path that ripples through every LUT of the chain.
# The Vivado scripts find them by this ending.
_TERNARY_SUFFIX = "_ternary"

# The truth tables of a LUT's pins themselves. A function of them is its own table.
_PINS = (0xAAAAAAAA, 0xCCCCCCCC, 0xF0F0F0F0, 0xFF00FF00, 0xFFFF0000)
_ALL = 0xFFFFFFFF
_LUTS = {"CARRY4": 0, "SB_CARRY": 0, "CCU2C": 2}


def map_cells(plan: Plan, timing: Schedule, *, primitives: bool) -> Netlist:
    netlist = Netlist(plan.graph, timing, [net_name(k + 1) for k in range(plan.input_bits)])
    build = _TARGETS[plan.graph.fabric.name] if primitives else _plain_sum
    for index, chain in enumerate(plan.graph.chains):
        build(netlist, chain, f"add{index}", timing.nets[chain.first_net][0])
    for bits, (stage, _) in zip(plan.outputs, timing.outputs, strict=True):
        netlist.outputs += [netlist.plain(bit, stage) for bit in bits]
    return netlist


def count_luts(netlist: Netlist) -> int:
    return sum(_LUTS.get(cell.type, 1) for cell in netlist.cells)


def _tables(readings: Sequence[Reading]) -> list[int]:
    """Of bits on a LUT's pins, in order."""
    return [
        (0 if wire == LOW else pin) ^ (_ALL * inverse)
        for (wire, inverse), pin in zip(readings, _PINS, strict=False)
    ]


def _plain_sum(netlist: Netlist, chain: Chain, name: str, stage: int) -> None:
    rows = {
        f"A{row}": [
            netlist.plain(place[row] if row < len(place) else ZERO, stage) for place in chain.places
        ]
        for row in range(max(map(len, chain.places)))
    }
    rows["CI"] = [netlist.plain(chain.carry_in, stage)]
    flipped = netlist.graph.flipped
    sums = [net_name(net) + "_true" * flipped[net] for net in chain.nets]
    netlist.cells.append(Cell(SUM, name, {}, rows, {"Y": sums}))
    for net, wire in zip(chain.nets, sums, strict=True):
        if flipped[net]:
            netlist.cells.append(Cell(NOT, wire, {}, {"A": [wire]}, {"Y": [net_name(net)]}))


def _series7(netlist: Netlist, chain: Chain, name: str, stage: int) -> None:
    """A place's LUT tells the carry cell whether its two addends differ. If not, DI is either."""
    carry_in = netlist.plain(chain.carry_in, stage)
    differ, either, saved = [], [], None
    for at, place in enumerate(chain.places):
        wire, last = f"{name}_{at}", at == len(chain.places) - 1 and not chain.carries_out
        if len(place) + bool(saved) > 2:
            direct = saved or netlist.plain(place[3] if len(place) > 3 else ZERO, stage)
            early = [netlist.read(bit, stage) for bit in (*place, ZERO)[:3]]
            saved = None if last else f"{wire}_saved"
            differ.append(_three_inputs(netlist, wire, early, direct, saved))
            either.append(direct)
        elif len(place) + bool(saved) == 2:
            addends = [netlist.read(bit, stage) for bit in place]
            addends += [Reading(saved, False)] if saved else []
            bypass_free = at > 0 or carry_in in (LOW, HIGH)
            found = _two_inputs(netlist, wire, addends, bypass_free)
            differ.append(found[0])
            either.append(found[1])
            saved = None
        else:
            differ.append(saved or netlist.plain(place[0], stage))
            either.append(LOW)
            saved = None

    count, padding = len(chain.places), -len(chain.places) % 4
    sums = [net_name(net) for net in chain.nets[:count]]
    sums += [f"{name}_spare{at}" for at in range(padding)]
    carries = [f"{name}_{at}_carry" for at in range(count + padding)]
    if chain.carries_out:
        carries[count - 1] = net_name(chain.nets[-1])
    for at in range(0, count, 4):
        inputs = {
            "CI": [carries[at - 1] if at else LOW],
            "CYINIT": [LOW if at else carry_in],
            "DI": (either + [LOW] * padding)[at : at + 4],
            "S": (differ + [LOW] * padding)[at : at + 4],
        }
        outputs = {"O": sums[at : at + 4], "CO": carries[at : at + 4]}
        netlist.cells.append(Cell("CARRY4", f"{name}_{at}_chain", {}, inputs, outputs))


def _three_inputs(
    netlist: Netlist, wire: str, early: list[Reading], direct: str, saved: str | None
) -> str:
    """A full adder whose carry goes to the next place, and whose sum meets ``direct``."""
    readings = [*early, Reading(LOW, False), Reading(direct, False)]
    a, b, c, _, other = _tables(readings)
    if saved is None:
        return _parity(netlist, wire, [*early, readings[-1]])
    majority = a & b | a & c | b & c
    _dual_lut(netlist, wire + _TERNARY_SUFFIX, readings, a ^ b ^ c ^ other, wire, majority, saved)
    return wire


def _two_inputs(
    netlist: Netlist, wire: str, addends: list[Reading], bypass_free: bool
) -> tuple[str, str]:
    if Reading(LOW, True) in addends:
        return _parity(netlist, wire, addends), HIGH
    plain = [addend.wire for addend in addends if not addend.inverse]
    if plain and bypass_free:
        return _parity(netlist, wire, addends), plain[-1]
    a, b = _tables(addends)
    _dual_lut(netlist, f"{wire}_lut", addends, a ^ b, wire, a, f"{wire}_either")
    return wire, f"{wire}_either"


def _parity(netlist: Netlist, wire: str, readings: list[Reading]) -> str:
    odd = reduce(xor, (reading.inverse for reading in readings))
    wires = [reading.wire for reading in readings if reading.wire != LOW]
    if len(wires) < 2 and not odd:
        return wires[0] if wires else LOW
    if not wires:
        return HIGH
    size = 1 << len(wires)
    table = reduce(xor, _PINS[: len(wires)], _ALL * odd) & (1 << size) - 1
    inputs = {f"I{pin}": [source] for pin, source in enumerate(wires)}
    cell = Cell(f"LUT{len(wires)}", f"{wire}_lut", {"INIT": (size, table)}, inputs, {"O": [wire]})
    netlist.cells.append(cell)
    return wire


def _dual_lut(
    netlist: Netlist,
    name: str,
    readings: list[Reading],
    upper: int,
    upper_wire: str,
    lower: int,
    lower_wire: str,
) -> None:
    wires = [reading.wire for reading in readings] + [LOW] * (5 - len(readings)) + [HIGH]
    inputs = {f"I{pin}": [wire] for pin, wire in enumerate(wires)}
    outputs = {"O6": [upper_wire], "O5": [lower_wire]}
    netlist.cells.append(Cell("LUT6_2", name, {"INIT": (64, upper << 32 | lower)}, inputs, outputs))


def _ecp5(netlist: Netlist, chain: Chain, name: str, stage: int) -> None:
    """With C and D high, the top of a table says whether A and B differ, and its bottom is A."""
    places = chain.places + [[]] * chain.carries_out
    sums = [*map(net_name, chain.nets), f"{name}_spare"]
    carry = netlist.plain(chain.carry_in, stage)
    for at in range(0, len(places), 2):
        cell = Cell("CCU2C", f"{name}_{at}_chain", {}, {"CIN": [carry]}, {})
        for half, place in enumerate([*places[at : at + 2], []][:2]):
            addends = [netlist.read(bit, stage) for bit in (*place, ZERO, ZERO)[:2]]
            a, b = _tables(addends)
            cell.parameters[f"INIT{half}"] = (16, (a ^ b) & 0xFFF0 | a & 0xF)
            cell.parameters[f"INJECT1_{half}"] = "NO"
            # An open pin reads high, so that constant takes no wire.
            wires = [HIGH if wire == LOW else wire for wire, _ in addends] + [HIGH, HIGH]
            cell.inputs.update({f"{p}{half}": [w] for p, w in zip("ABCD", wires, strict=True)})
            cell.outputs[f"S{half}"] = [sums[at + half]]
        carry = f"{name}_{at + 1}_carry"
        cell.outputs["COUT"] = [carry]
        netlist.cells.append(cell)


def _ice40(netlist: Netlist, chain: Chain, name: str, stage: int) -> None:
    """A carry cell shares the pins I1 and I2 of its LUT, so both fit one logic cell."""
    carry = netlist.plain(chain.carry_in ^ chain.inverted, stage)
    turned = [netlist.graph.flipped[net] != chain.inverted for net in chain.nets]
    for at, net in enumerate(chain.nets):
        is_carry = at == len(chain.places)
        if is_carry and not turned[at]:
            return
        a = b = LOW
        if not is_carry:
            addends = (*chain.places[at], ZERO)[:2]
            a, b = (netlist.plain(bit ^ chain.inverted, stage) for bit in addends)
        table = (_PINS[1] ^ _PINS[2] ^ _PINS[3] ^ _ALL * turned[at]) & 0xFFFF
        inputs = {"I0": [LOW], "I1": [a], "I2": [b], "I3": [carry]}
        parameters: dict[str, str | tuple[int, int]] = {"LUT_INIT": (16, table)}
        netlist.cells.append(
            Cell("SB_LUT4", f"{name}_{at}_lut", parameters, inputs, {"O": [net_name(net)]})
        )
        if at + 1 < len(chain.nets):
            inputs = {"I0": [a], "I1": [b], "CI": [carry]}
            leaves = at + 1 == len(chain.places) and not turned[at + 1]
            carry = net_name(net + 1) if leaves else f"{name}_{at}_carry"
            netlist.cells.append(
                Cell("SB_CARRY", f"{name}_{at}_chain", {}, inputs, {"CO": [carry]})
            )


_TARGETS: dict[str, Callable[[Netlist, Chain, str, int], None]] = {
    "artix7": _series7,
    "ecp5": _ecp5,
    "ice40": _ice40,
}
