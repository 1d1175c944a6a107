"""Binary adders on SB_LUT4 and SB_CARRY."""

from hwgen.targets import carry_chains as chains
from hwgen.targets.carry_chains import ALL, CARRY, CLOSED, LOW, PINS, ZERO, Move


def _build(netlist: chains.ChainNetlist, chain: chains.Chain, name: str, stage: int) -> None:
    """A carry cell shares the pins I1 and I2 of its LUT, so both fit one logic cell."""
    carry = netlist.plain(chain.carry_in ^ chain.inverted, stage)
    turned = [netlist.flipped[net] != chain.inverted for net in chain.nets]
    for at, net in enumerate(chain.nets):
        is_carry = at == len(chain.places)
        if is_carry and not turned[at]:
            return
        a = b = LOW
        if not is_carry:
            addends = (*chain.places[at], ZERO)[:2]
            a, b = (netlist.plain(bit ^ chain.inverted, stage) for bit in addends)
        table = (PINS[1] ^ PINS[2] ^ PINS[3] ^ ALL * turned[at]) & 0xFFFF
        inputs = {"I0": [LOW], "I1": [a], "I2": [b], "I3": [carry]}
        outputs = {"O": [chains.net_name(net)]}
        netlist.add("SB_LUT4", f"{name}_{at}_lut", inputs, outputs, LUT_INIT=(16, table))
        if at + 1 < len(chain.nets):
            inputs = {"I0": [a], "I1": [b], "CI": [carry]}
            leaves = at + 1 == len(chain.places) and not turned[at + 1]
            carry = chains.net_name(net + 1) if leaves else f"{name}_{at}_carry"
            netlist.add("SB_CARRY", f"{name}_{at}_chain", inputs, {"CO": [carry]})


# A carry takes a logic cell to enter the chain, and one to leave it.
CARRY_CHAIN = chains.CarryChain(
    operands=2,
    bit_luts=1.25,
    chain_luts=2,
    rigid_carry=True,
    moves=(
        Move(CLOSED, CARRY, 3, 2, plain=3),
        Move(CLOSED, CARRY, 2, 1, plain=2),
        Move(CARRY, CARRY, 2, 1, plain=2),
        Move(CARRY, CARRY, 1, 1, plain=1),
        Move(CARRY, CLOSED, 0, 1),
    ),
    build=_build,
    term_bit_luts=0.72,
)
