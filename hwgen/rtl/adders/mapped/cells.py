"""Each chain as the primitives of its target, or as a plain sum that any simulator can run."""

from hwgen.rtl.adders.mapped.pipeline import Schedule
from hwgen.rtl.adders.mapped.words import Plan
from hwgen.targets.carry_chains import NOT, SUM, ZERO, Chain, ChainNetlist, net_name
from hwgen.targets.cells import CellLibrary


def map_cells(plan: Plan, timing: Schedule, *, primitives: bool) -> ChainNetlist:
    inputs = [net_name(k + 1) for k in range(plan.input_bits)]
    netlist = ChainNetlist(plan.graph.flipped, [stage for stage, _ in timing.nets], inputs)
    build = plan.graph.fabric.build if primitives else _plain_sum
    for index, chain in enumerate(plan.graph.chains):
        build(netlist, chain, f"add{index}", timing.nets[chain.first_net][0])
    for bits, (stage, _) in zip(plan.outputs, timing.outputs, strict=True):
        netlist.outputs += [netlist.plain(bit, stage) for bit in bits]
    return netlist


def count_luts(netlist: ChainNetlist, library: CellLibrary) -> float:
    costs = {NOT: 1} | {name: known.cost.get("luts", 0) for name, known in library.types.items()}
    return sum(costs[cell.type] for cell in netlist.cells)


def _plain_sum(netlist: ChainNetlist, chain: Chain, name: str, stage: int) -> None:
    rows = {
        f"A{row}": [
            netlist.plain(place[row] if row < len(place) else ZERO, stage) for place in chain.places
        ]
        for row in range(max(map(len, chain.places)))
    }
    rows["CI"] = [netlist.plain(chain.carry_in, stage)]
    flipped = netlist.flipped
    sums = [net_name(net) + "_true" * flipped[net] for net in chain.nets]
    netlist.add(SUM, name, rows, {"Y": sums})
    for net, wire in zip(chain.nets, sums, strict=True):
        if flipped[net]:
            netlist.add(NOT, wire, {"A": [wire]}, {"Y": [net_name(net)]})
