"""The mean power of a chip whose clocks stop between decisions."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from hwgen.chain.monitor import SAMPLE_HZ
from hwgen.errors import ToolError
from hwgen.power.energy import Coefficients, load_coefficients
from hwgen.power.estimation import PowerReport
from hwgen.power.kinds import net_costs
from hwgen.synth import Synthesis
from hwgen.targets.netlist import Bit, Cell, Netlist

COIN_CELL_MAH = 225
_COIN_CELL_VOLTS = 3.0
# Vivado's default, and about twice what a counter does.
_TOGGLE_RATE = 0.125
_MW_A_PJ_HZ = 1e-9


@dataclass(frozen=True, kw_only=True)
class Wakefulness:
    """How long the clocks run. ``link_cycles`` of an inference include the network's.

    ``oscillator_hz`` is there if a divider stands before the clock. Without a ``board``, the
    logic around the network keeps its clock, and only its switching stops.
    """

    clock_hz: float
    network_cycles: float
    link_cycles: float
    sample_cycles: float = 0
    oscillator_hz: float | None = None
    board: bool = True


def sleep_figures(
    chip: Synthesis, network: PowerReport, awake: Wakefulness, seconds: float | None
) -> PowerReport:
    """``network``, the estimate for ``hwgen_top``, with the mean of the whole ``chip`` in it."""
    coefficients = load_coefficients(chip.target.name)
    netlist = chip.read_netlist()
    clocks = ("probe_base_clk", "probe_link_clk") if awake.board else ("clk",)
    (clock_pj, switching_pj), *gated = _domains(netlist, clocks, coefficients)
    hz, rate = awake.clock_hz, 0 if seconds is None else 1 / seconds
    link_hz = rate * awake.link_cycles + SAMPLE_HZ * awake.sample_cycles
    always_pj_hz = hz * clock_pj + (awake.oscillator_hz or 0) * coefficients.clock_pj
    if awake.board:
        always_pj_hz += hz * switching_pj
        link_pj = sum(gated[0])
    else:
        # The watchdog counts in every cycle, and a counter toggles two bits a step.
        toggle_pj = sum(coefficients.toggle_pj[kind] for kind in ("lut", "flip_flop", "net"))
        always_pj_hz += hz * 2 * toggle_pj
        link_pj = switching_pj
    parts = {
        "static": coefficients.static_mw,
        "always_on": always_pj_hz * _MW_A_PJ_HZ,
        "around_network": link_hz * link_pj * _MW_A_PJ_HZ,
        "network": rate * _inference_mj(network, awake),
    }
    known = seconds is not None and link_hz <= hz
    mean_mw = sum(parts.values()) if known else None
    volts = (_COIN_CELL_VOLTS, chip.target.family.core_volts)
    ideal, linear = (mean_mw and COIN_CELL_MAH * v / mean_mw / 24 for v in volts)
    return network | {
        "mean_mw": mean_mw,
        "mean_clock_stopped_mw": None,
        "coin_cell_days": ideal,
        "sleep": {
            "parts_mw": parts if known else None,
            "asleep_mw": parts["static"] + parts["always_on"],
            "network_awake_pct": 100 * rate * awake.network_cycles / hz if known else None,
            "around_awake_pct": 100 * link_hz / hz if known else None,
            "coin_cell_mah": COIN_CELL_MAH,
            "coin_cell_days_linear_regulator": linear,
            "basis": _basis(awake, seconds, known),
        },
    }


def _inference_mj(network: PowerReport, awake: Wakefulness) -> float:
    """At full rate, and idle for as long as the clock runs beyond that."""
    busy_mj = network["energy_per_inference_nj"] * 1e-6
    idle_seconds = awake.network_cycles / awake.clock_hz - busy_mj / network["dynamic_mw"]
    return busy_mj + max(idle_seconds, 0) * network["idle_mw"]


def _domains(
    netlist: Netlist, clocks: tuple[str, ...], coefficients: Coefficients
) -> Iterator[tuple[float, float]]:
    """Each clock domain's picojoules a cycle, for its clock and for its switching.

    Logic belongs to the first domain whose registers it feeds.
    """
    clocked: dict[Bit, list[Cell]] = defaultdict(list)
    for cell in netlist.cells:
        for clock in set(netlist.clocks(cell)):
            clocked[clock].append(cell)
    taken = {id(cell) for cells in clocked.values() for cell in cells}
    drivers: dict[Bit, Cell] = {net: cell for net, cell in netlist.drivers() if cell}
    costs = net_costs(netlist)
    for name in clocks:
        own = clocked[netlist.names[name][1][0]]
        if not own:
            raise ToolError(f"The netlist has no register on {name}, so its power is unknown.")
        cells = list(own)
        for cell in cells:
            for bit in (bit for bits in cell.inputs.values() for bit in bits):
                if bit in drivers and id(drivers[bit]) not in taken:
                    taken.add(id(drivers[bit]))
                    cells.append(drivers[bit])
        nets = (net for cell in cells for bits in cell.outputs.values() for net in bits)
        kinds = (kind for net in nets for kind in costs.get(int(net), ()))
        toggles = sum(coefficients.toggle_pj.get(kind, 0) for kind in kinds)
        accesses = sum(coefficients.ram_access_pj.get(cell.type, 0) for cell in own)
        yield coefficients.clock_energy(len(own)), _TOGGLE_RATE * toggles + accesses


def _basis(awake: Wakefulness, seconds: float | None, known: bool) -> str:
    if seconds is None:
        return "The mean needs the rate of the inputs: give --input-rate."
    if not known:
        return f"The chip can't take an input every {seconds:g} s at this clock and baud rate."
    return (
        f"An estimate for the FPGA's core alone, with an inference every {seconds:g} s. One clock "
        "tree always runs, and the gated ones for as long as in simulation. Outside the network, "
        f"each net is assumed to toggle in {_TOGGLE_RATE:.1%} of its cycles. It leaves out pins, "
        "LEDs, the oscillator, sensors and the regulator's loss."
    )
