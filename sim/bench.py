"""What the benches share."""

import json
import os
import random
from pathlib import Path

from cocotb.clock import Clock
from cocotb.triggers import FallingEdge, Timer

from hwgen.rtl import to_verilog
from hwgen.verify import run_bench


def simulate(block, bench_file, folder, **parameters):
    """Runs the cocotb tests of ``bench_file`` on the block's Verilog. Gives how many passed."""
    source = folder / "block.v"
    source.write_text(to_verilog(block, "block"))
    return run_bench(
        [source],
        "block",
        f"sim.{Path(bench_file).stem}",
        build_dir=folder / "run",
        env={"BENCH_PARAMETERS": json.dumps(parameters)},
        pythonpath=[Path(__file__).parent.parent],
    )


def parameter(name):
    return json.loads(os.environ["BENCH_PARAMETERS"])[name]


def drive(dut, **inputs):
    for name, value in inputs.items():
        port = getattr(dut, name)
        port.value = int(value) % (1 << len(port))


def read(port, *, signed=False):
    value = int(port.value)
    return value - (1 << len(port)) if signed and value >> len(port) - 1 else value


async def answer(dut, *, signed, **inputs):
    """``y`` of a combinational block."""
    drive(dut, **inputs)
    await Timer(1, "ns")
    return read(dut.y, signed=signed)


async def start(dut, **inputs):
    """Starts the clock, and returns at a falling edge after the reset."""
    Clock(dut.clk, 10, "ns").start()
    drive(dut, rst=1, **inputs)
    for _ in range(2):
        await FallingEdge(dut.clk)
    drive(dut, rst=0)


async def exchange(dut, payloads, count, observe):
    """Sends ``payloads`` to ``i``, and observes ``count`` beats of ``o``. Both stall at random."""
    rng, sent, found, offering = random.Random(0), 0, [], False
    for _ in range(20 * (len(payloads) + count)):
        offering = sent < len(payloads) and (offering or rng.random() < 0.7)
        ready = rng.random() < 0.7
        drive(dut, i__valid=offering, i__payload=payloads[sent] if offering else 0, o__ready=ready)
        await Timer(1, "ns")
        if offering and read(dut.i__ready):
            sent, offering = sent + 1, False
        if ready and read(dut.o__valid):
            found.append(observe())
        await FallingEdge(dut.clk)
        if len(found) == count:
            drive(dut, i__valid=0)
            return found
    raise AssertionError(f"The block hangs after {len(found)} beats")
