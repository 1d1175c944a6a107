"""Binary adders on CCU2C, two places to a cell."""

from hwgen.targets import carry_chains as chains
from hwgen.targets.carry_chains import CARRY, CLOSED, HIGH, LOW, ODD, ZERO, Move


def _build(netlist: chains.ChainNetlist, chain: chains.Chain, name: str, stage: int) -> None:
    """With C and D high, the top of a table says whether A and B differ, and its bottom is A."""
    places = chain.places + [[]] * chain.carries_out
    sums = [*map(chains.net_name, chain.nets), f"{name}_spare"]
    carry = netlist.plain(chain.carry_in, stage)
    for at in range(0, len(places), 2):
        cell = chains.Cell("CCU2C", f"{name}_{at}_chain", {}, {"CIN": [carry]}, {})
        for half, place in enumerate([*places[at : at + 2], []][:2]):
            addends = [netlist.read(bit, stage) for bit in (*place, ZERO, ZERO)[:2]]
            a, b = chains.truth_tables(addends)
            cell.parameters[f"INIT{half}"] = (16, (a ^ b) & 0xFFF0 | a & 0xF)
            cell.parameters[f"INJECT1_{half}"] = "NO"
            # An open pin reads high, so that constant takes no wire.
            wires = [HIGH if wire == LOW else wire for wire, _ in addends] + [HIGH, HIGH]
            cell.inputs.update({f"{p}{half}": [w] for p, w in zip("ABCD", wires, strict=True)})
            cell.outputs[f"S{half}"] = [sums[at + half]]
        carry = f"{name}_{at + 1}_carry"
        cell.outputs["COUT"] = [carry]
        netlist.cells.append(cell)


# A cell is paid for as its first place is taken.
CARRY_CHAIN = chains.CarryChain(
    operands=2,
    bit_luts=1.2,
    chain_luts=1.5,
    moves=(
        Move(CLOSED, ODD, 3, 2, plain=1),
        Move(CLOSED, ODD, 2, 2),
        Move(ODD, CARRY, 2, 0),
        Move(ODD, CARRY, 1, 0),
        Move(ODD, CLOSED, 0, 0),
        Move(CARRY, ODD, 2, 2),
        Move(CARRY, ODD, 1, 2),
        Move(CARRY, CLOSED, 0, 2),
    ),
    build=_build,
    term_bit_luts=0.76,
)
