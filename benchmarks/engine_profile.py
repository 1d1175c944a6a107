"""Where the LUTs, the energy and the cycles of a folded or spiking design go, by module.

It takes design folders. The netlist is flat, so a cell belongs to the module of the nearest
register or memory that it feeds.
"""

import json
import re
import sys
from collections import Counter, deque
from pathlib import Path

import numpy as np
from measuring import print_header, print_row

import hwgen
from hwgen import golden, synth
from hwgen.power.activity import NET_RATES, measure_activity
from hwgen.power.energy import load_coefficients
from hwgen.power.kinds import net_costs
from hwgen.targets.netlist import Cell, Netlist
from hwgen.tools.progress import silent

INFERENCES = 8
# Registers that are high in the cycles of each kind. In the others, the PEs wait for the fetch to
# pass zeros, for their sums to leave, or for the pipeline to fill.
CYCLE_FLAGS = {
    "folded": {"adding": "engine.array.taking", "closing a sum": "engine.array.closed"},
    "spiking": {
        "adding": "engine.cluster_0.add",
        "loading membranes": "engine.cluster_0.open",
        "encoding": "engine.source.encoder.i__valid",
        "pooling": "engine.pool.valid",
    },
}


def main() -> None:
    for folder in sys.argv[1:]:
        profile(hwgen.Design.load(folder))


def profile(design: hwgen.Design) -> None:
    hardware, target = design.hardware, design.engine_options.target
    synthesis = synth.synthesize(
        design.path / "rtl", synth.TARGETS[target], allow_dsp=hardware.multipliers == "dsp"
    )
    inputs = np.load(design.path / "vectors/inputs.npy")[:INFERENCES]
    expected = golden.run(design.network, inputs)
    activity = measure_activity(synthesis, hardware, inputs, expected, silent)
    rates = np.load(activity.folder / NET_RATES)
    toggled, high = (dict(zip(rates["nets"], rates[k], strict=True)) for k in ("toggled", "high"))
    netlist = synthesis.read_netlist()
    owners = find_owners(netlist, design.path / "rtl/hwgen_top.v", synthesis.netlist_json)

    prices, costs = load_coefficients(target), net_costs(netlist)
    luts, registers, energy = Counter(), Counter(), Counter()
    for cell in netlist.cells:
        owner, kind = owners.get(id(cell), "ports"), netlist.type_of(cell).kind
        luts[owner] += 2 if cell.type == "CCU2C" else kind == "lut"
        registers[owner] += kind == "flip_flop"
        for net in (net for nets in cell.outputs.values() for net in nets if net in costs):
            energy[owner] += toggled[net] * sum(prices.toggle_pj.get(k, 0) for k in costs[net])
    energy["block RAM accesses"] = prices.switching_energy(activity.busy).get("block_ram", 0)
    energy["clock"] = prices.clock_energy(activity.clock_loads)

    total = energy.total()
    nanojoules = total * activity.interval / 1000
    print(
        f"{design.path.name}: {activity.interval:,.0f} cycles, an estimated {nanojoules:,.4g} nJ\n"
    )
    print_header("Module", "LUT cells", "Flip-flops", "Energy")
    for owner, share in energy.most_common():
        print_row(owner, luts[owner], registers[owner], f"{100 * share / total:.0f}%")
    # Amaranth adds a number to a module's name that a wire has too.
    wires = {re.sub(r"\$\d+\.", ".", name): nets for name, (_, nets) in netlist.names.items()}
    flags = CYCLE_FLAGS[hardware.engine].items()
    shares = {name: high[wires[flag][0]] for name, flag in flags if flag in wires}
    shares["waiting"] = 1 - sum(shares.values())
    print("\nCycles:", ", ".join(f"{name} {100 * x:.0f}%" for name, x in shares.items()), "\n")


def find_owners(netlist: Netlist, verilog: Path, netlist_json: Path) -> dict[int, str]:
    drivers = {net: cell for net, cell in netlist.drivers() if cell}
    seeds: list[tuple[Cell, str]] = []
    for module, body in re.findall(
        r"module \\hwgen_top\.(\S+)(.*?)endmodule", verilog.read_text(), re.S
    ):
        for name in set(re.findall(r"\\?([\w$]+) +<= ", body)):
            cells = (drivers.get(net) for net in netlist.names.get(f"{module}.{name}", (0, []))[1])
            seeds += [
                (cell, module)
                for cell in cells
                if cell and netlist.type_of(cell).kind == "flip_flop"
            ]
    for name, raw in json.loads(netlist_json.read_bytes())["modules"][netlist.top]["cells"].items():
        if re.search(r"RAM|DP16KD|DPR16", raw["type"]):
            pins = (pin for pin, way in raw["port_directions"].items() if way == "output")
            net = next(net for pin in pins for net in raw["connections"][pin])
            seeds.append((drivers[net], re.sub(r"(\.\d+)+.*$", "", name)))

    owners = {id(cell): group(module) for cell, module in seeds}
    waiting = deque(cell for cell, _ in seeds)
    while waiting:
        cell = waiting.popleft()
        for driver in (drivers.get(net) for nets in cell.inputs.values() for net in nets):
            if driver and id(driver) not in owners:
                owners[id(driver)] = owners[id(cell)]
                waiting.append(driver)
    return owners


def group(module: str) -> str:
    """All PEs are one row, and so are all clusters."""
    path = re.sub(r"[_$]\d+|\.(contents|words|storage)$", "", module).split(".")
    return "pe" if "pe" in path else path[-1]


if __name__ == "__main__":
    main()
