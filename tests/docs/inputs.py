"""Made-up files, under the names that the examples use."""

from pathlib import Path

import numpy as np

from tests.datasets.nights import make_beats, write_night
from tests.frontend.handmade import write_dense

MINUTES = [0, 0, 0, 1, 1, 1, 0, 0]
RELU_BENCH = """
import cocotb
from cocotb.triggers import Timer

@cocotb.test()
async def a_negative_input_gives_zero(dut):
    dut.x.value = -3
    await Timer(1)
    assert dut.y.value == 0
"""


def write_inputs(folder: Path) -> None:
    """``folder / "data"`` stands for ``$HWGEN_DATA``."""
    rng = np.random.default_rng(0)
    write_dense(folder / "my.keras", (4,), 3, "softmax")
    x = rng.normal(size=(100, 4))
    np.save(folder / "x.npy", x)
    np.savetxt(folder / "x.csv", x, delimiter=",")
    np.savez(folder / "test.npz", x=rng.normal(size=(50, 4)), y=rng.integers(3, size=50))
    (folder / "my_tests.py").write_text(RELU_BENCH)

    write_night(folder, "x01", MINUTES)
    for seed, name in enumerate(("a01", "x01")):
        write_night(folder / "data/apnea-ecg", name, MINUTES, seed)
    labels = "".join(f"{60 * minute},{label}\n" for minute, label in enumerate(MINUTES))
    for seed, day in enumerate(("monday", "friday")):
        np.savetxt(folder / f"{day}.txt", np.diff(make_beats(MINUTES, seed)), "%.3f")
        (folder / f"{day}.labels.csv").write_text(f"start_s,label\n{labels}")
