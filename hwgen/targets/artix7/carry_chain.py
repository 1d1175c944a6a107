"""Ternary adders on CARRY4, with a full adder in each place's two-output LUT."""

from functools import reduce
from operator import xor

from hwgen.targets import carry_chains as chains
from hwgen.targets.carry_chains import CARRY, CLOSED, HIGH, LOW, SAVED, ZERO, Move, Reading

# Pin I4 of these LUTs takes the carry that the place below saved. Their O5 ignores it, which a
# timing analyser must be told, or it sees a path that ripples through every LUT of the chain.
# The Vivado scripts find them by this ending.
_TERNARY_SUFFIX = "_ternary"
# The price of a LUT that only passes a signal on.
_PASSING = 0.3


def _build(netlist: chains.ChainNetlist, chain: chains.Chain, name: str, stage: int) -> None:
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
    sums = [chains.net_name(net) for net in chain.nets[:count]]
    sums += [f"{name}_spare{at}" for at in range(padding)]
    carries = [f"{name}_{at}_carry" for at in range(count + padding)]
    if chain.carries_out:
        carries[count - 1] = chains.net_name(chain.nets[-1])
    for at in range(0, count, 4):
        inputs = {
            "CI": [carries[at - 1] if at else LOW],
            "CYINIT": [LOW if at else carry_in],
            "DI": (either + [LOW] * padding)[at : at + 4],
            "S": (differ + [LOW] * padding)[at : at + 4],
        }
        outputs = {"O": sums[at : at + 4], "CO": carries[at : at + 4]}
        netlist.add("CARRY4", f"{name}_{at}_chain", inputs, outputs)


def _three_inputs(
    netlist: chains.ChainNetlist, wire: str, early: list[Reading], direct: str, saved: str | None
) -> str:
    """A full adder whose carry goes to the next place, and whose sum meets ``direct``."""
    readings = [*early, Reading(LOW, False), Reading(direct, False)]
    a, b, c, _, other = chains.truth_tables(readings)
    if saved is None:
        return _parity(netlist, wire, [*early, readings[-1]])
    majority = a & b | a & c | b & c
    _dual_lut(netlist, wire + _TERNARY_SUFFIX, readings, {wire: a ^ b ^ c ^ other, saved: majority})
    return wire


def _two_inputs(
    netlist: chains.ChainNetlist, wire: str, addends: list[Reading], bypass_free: bool
) -> tuple[str, str]:
    if Reading(LOW, True) in addends:
        return _parity(netlist, wire, addends), HIGH
    plain = [addend.wire for addend in addends if not addend.inverse]
    if plain and bypass_free:
        return _parity(netlist, wire, addends), plain[-1]
    a, b = chains.truth_tables(addends)
    _dual_lut(netlist, f"{wire}_lut", addends, {wire: a ^ b, f"{wire}_either": a})
    return wire, f"{wire}_either"


def _parity(netlist: chains.ChainNetlist, wire: str, readings: list[Reading]) -> str:
    odd = reduce(xor, (reading.inverse for reading in readings))
    wires = [reading.wire for reading in readings if reading.wire != LOW]
    if len(wires) < 2 and not odd:
        return wires[0] if wires else LOW
    if not wires:
        return HIGH
    size = 1 << len(wires)
    table = reduce(xor, chains.PINS[: len(wires)], chains.ALL * odd) & (1 << size) - 1
    inputs = {f"I{pin}": [source] for pin, source in enumerate(wires)}
    netlist.add(f"LUT{len(wires)}", f"{wire}_lut", inputs, {"O": [wire]}, INIT=(size, table))
    return wire


def _dual_lut(
    netlist: chains.ChainNetlist, name: str, readings: list[Reading], tables: dict[str, int]
) -> None:
    """``tables`` has the wires on O6 and on O5, each with its truth table."""
    (upper_wire, upper), (lower_wire, lower) = tables.items()
    wires = [reading.wire for reading in readings] + [LOW] * (5 - len(readings)) + [HIGH]
    inputs = {f"I{pin}": [wire] for pin, wire in enumerate(wires)}
    outputs = {"O6": [upper_wire], "O5": [lower_wire]}
    netlist.add("LUT6_2", name, inputs, outputs, INIT=(64, upper << 32 | lower))


# The bypass pin of a chain's first place brings either a fourth bit or the carry in. A constant
# carry needs no pin.
CARRY_CHAIN = chains.CarryChain(
    operands=3,
    bit_luts=0.55,
    chain_luts=0.3,
    moves=(
        Move(CLOSED, SAVED, 5, 1, plain=2, needs_constant=True),
        Move(CLOSED, SAVED, 4, 1, plain=1),
        Move(CLOSED, CARRY, 3, 1, plain=1),
        Move(CLOSED, CARRY, 2, 1),
        Move(SAVED, SAVED, 3, 1),
        Move(SAVED, SAVED, 2, 1),
        Move(SAVED, CARRY, 1, 1),
        Move(SAVED, CARRY, 0, _PASSING),
        Move(CARRY, SAVED, 4, 1, plain=1),
        Move(CARRY, SAVED, 3, 1),
        Move(CARRY, CARRY, 2, 1),
        Move(CARRY, CARRY, 1, _PASSING, plain=1),
        Move(CARRY, CLOSED, 0, 0),
    ),
    build=_build,
    term_bit_luts=0.38,
    # Most places of a ternary adder need a second LUT, unless their sum is registered.
    placed_per_cell=1.75,
)
