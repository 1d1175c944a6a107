import tempfile
from functools import partial
from pathlib import Path

import cocotb
import numpy as np

from hwgen.commands.blocks import BlockOptions, make_block
from hwgen.network import Format
from sim.bench import answer
from sim.ports import Ports

MATRIX = np.random.default_rng(1).integers(-127, 128, (10, 8))
MATRIX[:, 0], MATRIX[:, 1], MATRIX[3] = 0, -np.abs(MATRIX[:, 1]), 0


def make(signed):
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "W.npy"), MATRIX)
        return make_block("matrix", BlockOptions(matrix=path, signed=signed)).hardware


BLOCKS = {f"matrix_{signed}": partial(make, signed) for signed in [False, True]}


@cocotb.test()
@cocotb.parametrize(signed=[False, True])
async def extremes_and_random_inputs(top, signed):
    dut = Ports(top, f"matrix_{signed}")
    matrix, format = MATRIX, Format(8, signed)
    random = np.random.default_rng(0).integers(format.low, format.high + 1, (200, len(matrix)))
    worst = [np.where(sign * matrix.T > 0, format.high, format.low) for sign in (1, -1)]
    for x in np.concatenate([*worst, random]):
        packed = int.from_bytes(x.astype(np.uint8).tobytes(), "little")
        y = await answer(dut, x=packed, signed=False)
        found = np.frombuffer(y.to_bytes(4 * matrix.shape[1], "little"), "<i4")
        np.testing.assert_array_equal(found, x @ matrix)
