"""Fits the power model to public figures, and prints its error on those that it didn't see.

    python benchmarks/power_calibration.py

It exits with 1 if the fit and the files in hwgen/power/coefficients disagree.
"""

import math
import sys
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy.optimize import nnls

from hwgen.power.energy import load_coefficients
from hwgen.power.gates import gate_design
from hwgen.power.kinds import clock_loads, net_costs
from hwgen.power.toggles import Samples
from hwgen.synth import synthesize
from hwgen.verify import run_bench

# Vivado 2025.2, four routed CORDIC cores on an XC7A35T, default toggle rate. From GitHub
# BrendanJamesLynskey/HW_Design_Space_Agent at 6a3af659. For each kind: (pJ a cycle, count).
# The first core's flip-flops are given as "under 1".
VIVADO_TOGGLE_RATE = 0.125
VIVADO = {
    "lut": [(25, 237), (80, 706), (119, 1010), (153, 1783)],
    "carry": [(2, 21), (14, 190), (20, 264), (35, 441)],
    "flip_flop": [(0.5, 136), (8, 751), (12, 1076), (4, 392)],
    "net": [(36, 393), (85, 948), (134, 1355), (276, 2293)],
}
VIVADO_CLOCK_PJ = [13, 45, 57, 35]
NETS_OF_A_CELL = {"lut": 1, "carry": 5, "flip_flop": 1, "net": 1}


@dataclass(frozen=True)
class Measurement:
    name: str
    microamps: float
    mhz: float = 0
    oscillator: bool = False
    counter_bits: int = 0
    multiplier: str | None = None
    held_out: bool = False


# Core current of an iCE40UP5K on Lattice's breakout board. From the README of GitHub
# tinyvision-ai-inc/ice40_power. The designs are rebuilt here from its description.
CORE_VOLTS = 1.219
BOARD = [
    Measurement("blank", 85.6),
    Measurement("24-bit counter, 10 kHz", 96.3, 0.01, False, 24, held_out=True),
    Measurement("24-bit counter, 6 MHz", 388.4, 6, True, 24),
    Measurement("24-bit counter, 12 MHz", 645, 12, True, 24, held_out=True),
    Measurement("24-bit counter, 24 MHz", 1162, 24, True, 24, held_out=True),
    Measurement("24-bit counter, 48 MHz", 2184, 48, True, 24),
    Measurement("28-bit counter, external 12 MHz", 613.5, 12, False, 28),
    Measurement("56-bit counter, external 12 MHz", 616.65, 12, False, 56, held_out=True),
    Measurement("112-bit counter, external 12 MHz", 624.2, 12, False, 112, held_out=True),
    Measurement("224-bit counter, external 12 MHz", 641.3, 12, False, 224),
    Measurement("8 x 8 multiplier in logic, 12 MHz", 996, 12, True, 24, "logic"),
    Measurement("8 x 8 multiplier in a DSP, 12 MHz", 882, 12, True, 24, "dsp"),
]
CYCLES = 2048
CLOCKED = """
module clocked;
  reg clk = 0;
  always #5 clk = ~clk;
  measured design_under_test(.clk(clk), .out());
endmodule
"""
WAITING = f"""
import cocotb
from cocotb.triggers import Timer

@cocotb.test()
async def wait(dut):
    await Timer({10 * (CYCLES + 2)}, "ns")
"""


def fit_artix7(cores):
    """Picojoules a cycle for one cell of each kind, and the clock's base and slope."""
    each = {
        kind: np.divide(*np.sum([rows[core] for core in cores], axis=0))
        for kind, rows in VIVADO.items()
    }
    flip_flops = [VIVADO["flip_flop"][core][1] for core in cores]
    slope, base = np.polyfit(flip_flops, [VIVADO_CLOCK_PJ[core] for core in cores], 1)
    return each, base, slope


def calibrate_artix7():
    cores = range(len(VIVADO_CLOCK_PJ))
    print("Artix-7: each core against a fit to the other three (pJ a cycle)")
    for core in cores:
        each, base, slope = fit_artix7([other for other in cores if other != core])
        counts = {kind: rows[core][1] for kind, rows in VIVADO.items()}
        model = base + slope * counts["flip_flop"] + sum(each[k] * counts[k] for k in each)
        vivado = VIVADO_CLOCK_PJ[core] + sum(rows[core][0] for rows in VIVADO.values())
        print(f"  {counts['lut']:5} LUTs {vivado:7.1f} {model:7.1f} {model / vivado - 1:+7.1%}")
    each, base, slope = fit_artix7(cores)
    toggles = {k: each[k] / VIVADO_TOGGLE_RATE / NETS_OF_A_CELL[k] for k in each}
    return {"clock_pj": base, "clock_load_pj": slope, **toggles}


def board_verilog(counter_bits, multiplier):
    # Without `keep`, today's Yosys proves that no product is all ones, and drops the multiplier.
    product = "(* keep *) wire [15:0] product = a * b;" if multiplier else ""
    reduced = "| (&product) | (&a) | (&b)" if multiplier else ""
    return f"""
    module measured(input clk, output out);
      reg [{counter_bits - 1}:0] count = 0;
      reg [7:0] a = 0, b = 0;
      always @(posedge clk) {{count, a, b}} <= {{count + 1'd1, a + 8'd3, b + 8'd5}};
      {product}
      assign out = count[{counter_bits - 1}] {reduced};
    endmodule
    """


@cache
def board_activity(counter_bits, multiplier):
    """Clock loads, and toggles a cycle by kind, counted as for any design."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "measured.v").write_text(board_verilog(counter_bits, multiplier))
        synthesis = synthesize(
            folder / "measured.v", "ice40", top="measured", allow_dsp=multiplier == "dsp"
        )
        netlist = synthesis.read_netlist()
        design = gate_design(netlist, synthesis.cell_models)
        design.prepare(folder)
        (folder / "gates.v").write_text(design.verilog + CLOCKED)
        (folder / "waiting.py").write_text(WAITING)
        run_bench([folder / "gates.v"], "clocked", "waiting", build_dir=folder, pythonpath=[folder])
        events = Samples(design, folder).rates(1, CYCLES).events(design, net_costs(netlist))
    return clock_loads(netlist), events.toggles


def board_features(measurement, ratios):
    """Microwatts for one unit of: static, oscillator, clock, clock load, logic scale, DSP."""
    if not measurement.counter_bits:
        return [1, 0, 0, 0, 0, 0]
    loads, toggles = board_activity(measurement.counter_bits, measurement.multiplier)
    logic = sum(ratios[kind] * count for kind, count in toggles.items() if kind != "dsp")
    each_cycle = [1, loads, logic, toggles.get("dsp", 0)]
    return [1, measurement.oscillator, *(measurement.mhz * value for value in each_cycle)]


def calibrate_ice40():
    # One busy design can't tell LUTs from wires, so they keep Artix-7's proportions.
    ratios = load_coefficients("artix7").toggle_pj
    features = np.array([board_features(measurement, ratios) for measurement in BOARD], float)
    microwatts = np.array([measurement.microamps * CORE_VOLTS for measurement in BOARD])
    seen = np.array([not measurement.held_out for measurement in BOARD])
    relative = features / microwatts[:, None]
    fitted, _ = nnls(relative[seen], np.ones(seen.sum()))
    print("iCE40: the board against the fit (µW)")
    for measurement, board, model in zip(BOARD, microwatts, features @ fitted, strict=True):
        role = "held out" if measurement.held_out else "fitted"
        print(f"  {measurement.name:35}{board:8.1f}{model:8.1f} {model / board - 1:+7.1%}  {role}")
    static, oscillator, clock, load, scale, dsp = fitted
    print(f"  The internal oscillator, which the model leaves out, takes {oscillator:.0f} µW.")
    toggles = {kind: scale * ratios[kind] for kind in NETS_OF_A_CELL}
    return {
        "static_mw": static / 1000,
        "clock_pj": clock,
        "clock_load_pj": load,
        **toggles,
        "dsp": dsp,
    }


def agrees(target, fitted):
    coefficients = load_coefficients(target)
    shipped = vars(coefficients) | coefficients.toggle_pj
    print(f"  {'coefficient':15}{'fitted':>8}{'shipped':>9}")
    for name, value in fitted.items():
        print(f"  {name:15}{value:8.3g}{shipped[name]:9.3g}")
    return all(math.isclose(value, shipped[name], rel_tol=0.02) for name, value in fitted.items())


if __name__ == "__main__":
    results = [agrees("artix7", calibrate_artix7()), agrees("ice40", calibrate_ice40())]
    sys.exit(not all(results))
