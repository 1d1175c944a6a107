"""The processor time that verification and the power estimate take on built designs.

python benchmarks/simulation_speed.py DESIGN...

Each design is compiled afresh. Only Verilator's runtime and the netlist come from the cache.
"""

import os
import resource
import sys
import tempfile
from pathlib import Path

import numpy as np

from hwgen import Design
from hwgen.power import estimate
from hwgen.synth import synthesize
from hwgen.tools.cache import cache_root
from hwgen.verify import find_simulator, simulate, verify

# Enough that start-up doesn't count.
TIMED_CYCLES = {True: 3_000_000, False: 2_000}


def timed(function, *arguments, **options):
    def now():
        users = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
        return sum(usage.ru_utime + usage.ru_stime for usage in map(resource.getrusage, users))

    start = now()
    return function(*arguments, **options), now() - start


def measure(design, synthesis, scratch):
    rtl, hardware = design.path / "rtl", design.hardware
    inputs, expected = (
        np.load(design.path / "vectors" / name).astype(np.int64)
        for name in ("inputs.npy", "expected.npy")
    )
    report, verifying = timed(
        verify, rtl, design.network, hardware, inputs, expected, waveform_dir=scratch
    )
    print(f"  verification  {verifying:6.1f} s for {report['vectors']:,} vectors")

    # The vectors on which the interval was measured.
    typical = len(inputs) * 3 // 8
    count = min(TIMED_CYCLES[find_simulator().compiled] // report["interval_cycles"] + 1, 200_000)
    repeated = inputs[np.arange(count) % typical]
    simulate(rtl, hardware, repeated)
    _, simulating = timed(simulate, rtl, hardware, repeated)
    rate = count * report["interval_cycles"] / simulating
    print(
        f"  simulation    {rate:,.0f} cycles a second, {report['interval_cycles']:,} an inference"
    )

    power, estimating = timed(
        estimate,
        synthesis,
        hardware,
        inputs[:typical],
        expected[:typical],
        clock_mhz=design.report["timing"]["clock_mhz"],
        real_inputs=False,
        seconds_per_inference=None,
    )
    cells, inferences = sum(synthesis.cells.values()), power.report["inferences"]
    print(f"  power         {estimating:6.1f} s for {inferences:,} inferences of {cells:,} cells")


def main(paths):
    print(find_simulator())
    shared = cache_root()
    (shared / "verilator").mkdir(parents=True, exist_ok=True)
    for path in paths:
        design = Design.load(path)
        print(f"{path}: {design.hardware.engine} engine", flush=True)
        os.environ["HWGEN_CACHE"] = str(shared)
        synthesis = synthesize(
            design.path / "rtl",
            design.report["target"]["name"],
            allow_dsp=design.hardware.multipliers == "dsp",
        )
        with tempfile.TemporaryDirectory() as scratch:
            os.environ["HWGEN_CACHE"] = scratch
            Path(scratch, "verilator").symlink_to(shared / "verilator")
            measure(design, synthesis, Path(scratch))


if __name__ == "__main__":
    main(sys.argv[1:] or sys.exit(__doc__))
