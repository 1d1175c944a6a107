from functools import partial

import cocotb
import numpy as np
from cocotb.triggers import FallingEdge

from hwgen.chain.steps import PulseInput
from hwgen.golden.chain.steps import pulse_beats
from hwgen.rtl.chain.beats import PulseCatcher
from sim.bench import drive, read, start
from sim.ports import Ports

BLOCKS = {"pulse": partial(PulseCatcher, PulseInput())}


@cocotb.test()
async def catches_one_cycle_pulses_and_ignores_bounce(top):
    dut = Ports(top, "pulse")
    rng = np.random.default_rng(0)
    # Three cycles a sample, and the strobe in the last.
    pin = rng.random((600, 3)) < 0.025
    pin[100:140] = True
    await start(dut, pulse=0, sample=0)
    found = []
    for time, cycles in enumerate(pin):
        for cycle, level in enumerate(cycles):
            drive(dut, pulse=level, sample=cycle == 2)
            await FallingEdge(dut.clk)
        found += [time] * read(dut.beat)
    assert found == pulse_beats(PulseInput(), np.flatnonzero(pin.any(axis=1))).tolist()
    assert 5 < len(found) < pin.any(axis=1).sum() / 2
