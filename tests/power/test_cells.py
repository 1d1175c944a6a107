"""The gate-level models, against the Verilog that Yosys mapped to them."""

import numpy as np
import pytest

from hwgen.power import estimate
from hwgen.synth import synthesize
from hwgen.verify import simulate
from tests.power.cell_zoo import INPUT_BYTES, cell_zoo

CELLS = {
    "artix7": {"RAMB18E1", "RAMB36E1", "RAM32M", "DSP48E1", "SRLC32E"},
    "ecp5": {"DP16KD", "TRELLIS_DPR16X4", "MULT18X18D", "CCU2C"},
    "ice40": {"SB_RAM40_4K", "SB_MAC16"},
}


@pytest.mark.parametrize("target", CELLS)
def test_memories_and_dsps_compute_what_the_source_does(target, each_simulator, tmp_path):
    verilog, hardware = cell_zoo(target)
    source = tmp_path / "zoo.v"
    source.write_text(verilog)
    inputs = np.random.default_rng(0).integers(0, 256, (600, INPUT_BYTES))
    inputs[:2, 2] = 0  # nothing is read yet, so the ports' initial values show
    expected, _ = simulate(source, hardware, inputs)
    assert all(len(np.unique(column)) > 1 for column in expected.T)
    synthesis = synthesize(source, target, allow_dsp=True)
    assert CELLS[target] <= synthesis.cells.keys()

    # It raises unless the netlist gives `expected`.
    report = estimate(
        synthesis,
        hardware,
        inputs,
        expected,
        clock_mhz=10,
        real_inputs=False,
        seconds_per_inference=None,
    ).report
    assert report["inferences"] == len(inputs)
    assert report["parts_mw"]["block_ram"] > 0
    assert report["parts_mw"]["dsp"] > 0
