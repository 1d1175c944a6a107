import cocotb
import numpy as np
import pytest

from hwgen.commands.blocks import BlockOptions, make_block
from hwgen.network import Format
from sim.bench import answer, parameter, simulate


@cocotb.test()
async def extremes_and_random_inputs(dut):
    matrix, format = np.array(parameter("matrix")), Format(8, parameter("signed"))
    random = np.random.default_rng(0).integers(format.low, format.high + 1, (200, len(matrix)))
    worst = [np.where(sign * matrix.T > 0, format.high, format.low) for sign in (1, -1)]
    for x in np.concatenate([*worst, random]):
        packed = int.from_bytes(x.astype(np.uint8).tobytes(), "little")
        y = await answer(dut, x=packed, signed=False)
        found = np.frombuffer(y.to_bytes(4 * matrix.shape[1], "little"), "<i4")
        np.testing.assert_array_equal(found, x @ matrix)


@pytest.mark.parametrize("signed", [False, True])
def test_matrix(signed, tmp_path):
    matrix = np.random.default_rng(1).integers(-127, 128, (10, 8))
    matrix[:, 0], matrix[:, 1], matrix[3] = 0, -np.abs(matrix[:, 1]), 0
    np.save(tmp_path / "W.npy", matrix)
    block = make_block("matrix", BlockOptions(matrix=tmp_path / "W.npy", signed=signed)).hardware
    assert simulate(block, __file__, tmp_path, matrix=matrix.tolist(), signed=signed) == 1
