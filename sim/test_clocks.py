"""The divider, the gates and the sample timer, apart from any design."""

import json
import random
from itertools import pairwise
from pathlib import Path

import cocotb
import numpy as np
import pytest
from amaranth.sim import Simulator
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import RisingEdge, Timer

from hwgen.rtl.system.always_on import AlwaysOn, Strobe
from hwgen.rtl.system.clocks import clocks_verilog
from hwgen.verify import run_bench
from sim.bench import parameter
from tests.chips import interpreter  # noqa: F401

_HOLDER = """
module holder(input source, enable, output gated, by_2, by_6, by_100);
  hwgen_clock_gate gate(.source(source), .enable(enable), .clk(gated));
  hwgen_clock_divider #(1) two(source, by_2);
  hwgen_clock_divider #(3) six(source, by_6);
  hwgen_clock_divider #(50) hundred(source, by_100);
endmodule
"""


def watch(signal):
    """A list that gets the time of each change after the next rising edge, and of that edge."""
    times = []

    async def note():
        await RisingEdge(signal)
        while True:
            times.append(round(get_sim_time("ns")))
            await signal.value_change

    cocotb.start_soon(note())
    return times


@cocotb.test()
async def the_gate_gives_whole_pulses_however_its_enable_bounces(dut):
    rng, wanted = random.Random(0), []
    dut.enable.value = 0
    Clock(dut.source, 20, "ns").start(start_high=False)
    await Timer(45, "ns")
    changes = watch(dut.gated)
    await RisingEdge(dut.source)
    for _ in range(300):
        for _ in range(parameter("bounces")):
            await Timer(2, "ns")
            dut.enable.value = level = rng.randrange(2)
        await RisingEdge(dut.source)
        wanted += [(now := round(get_sim_time("ns"))), now + 10] * level
    dut.enable.value = 0
    await Timer(60, "ns")
    assert changes == wanted and len(wanted) > 200


@cocotb.test()
async def the_divider_gives_even_halves(dut):
    changes = {ratio: watch(getattr(dut, f"by_{ratio}")) for ratio in (2, 6, 100)}
    Clock(dut.source, 20, "ns").start(start_high=False)
    await Timer(10_000, "ns")
    for ratio, times in changes.items():
        assert {later - earlier for earlier, later in pairwise(times[1:])} == {10 * ratio}


# The model of the Artix-7's buffer wants its enable in the first half of a cycle.
@pytest.mark.parametrize(("target", "bounces"), [("ice40", 9), ("ecp5", 9), ("artix7", 4)])
@pytest.mark.usefixtures("interpreter")
def test_gate_and_divider(tmp_path, target, bounces):
    (source := tmp_path / "clocks.v").write_text(clocks_verilog(target) + _HOLDER)
    passed = run_bench(
        [source],
        "holder",
        "sim.test_clocks",
        build_dir=tmp_path,
        env={"BENCH_PARAMETERS": json.dumps({"bounces": bounces})},
        pythonpath=[Path(__file__).parent.parent],
    )
    assert passed == 2


def strobes(block, signal, cycles):
    found = []

    async def bench(ctx):
        for cycle in range(cycles):
            found.extend([cycle] * ctx.get(signal))
            await ctx.tick()

    simulator = Simulator(block)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return np.diff(found).tolist()


def test_a_strobe_keeps_its_period():
    block = Strobe(7)
    assert strobes(block, block.o, 30) == [7, 7, 7]


@pytest.mark.parametrize(
    ("event", "clock_hz", "period"), [("tick", 1e6, 2778), ("second", 1080, 1080)]
)
def test_the_sample_timer_divides_the_clock_to_360_hz(event, clock_hz, period):
    block = AlwaysOn(clock_hz, sensors=True)
    assert strobes(block, block.events[event], 3 * period + 5) == [period, period]
