"""What the benches share. Each file holds cocotb tests, and the pytest tests that start them."""

import json
import os
from pathlib import Path

from cocotb.triggers import Timer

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
