from statistics import NormalDist

import cocotb
import numpy as np
from cocotb.triggers import FallingEdge

from hwgen import golden
from hwgen.commands.blocks import BlockOptions, make_block
from hwgen.commands.blocks.spiking import CODES_A_DEVIATION, gaussian_layer
from sim.bench import drive, exchange, read, start
from sim.ports import Ports

OPTIONS = BlockOptions(v_up=4.0, v_down=-3.0)
CODES = np.arange(-96, 128, 16)
STEPS = 256


async def encode(dut, steps):
    requests = [code % 256 | (code == CODES[-1]) << 9 for code in CODES.tolist()] * steps
    spikes = await exchange(dut, requests, len(requests), lambda: read(dut.o__payload))
    return np.reshape(spikes, (steps, len(CODES)))


BLOCKS = {"gaussian_encoder_block": lambda: make_block("gaussian-encoder", OPTIONS).hardware}


@cocotb.test()
async def fires_as_golden_and_at_the_normal_rate(top):
    dut = Ports(top, "gaussian_encoder_block")
    await start(dut, restart=0)
    spikes = await encode(dut, STEPS)
    layer = gaussian_layer(OPTIONS, len(CODES))
    expected = [golden.encode_step(layer, CODES[np.newaxis], step)[0] for step in range(STEPS)]
    np.testing.assert_array_equal(spikes, expected)
    rates = [NormalDist(0.5, 1).cdf(code / CODES_A_DEVIATION) for code in CODES]
    np.testing.assert_allclose(spikes.mean(axis=0), rates, atol=0.015)

    await encode(dut, 3)
    drive(dut, restart=1)
    await FallingEdge(dut.clk)
    drive(dut, restart=0)
    np.testing.assert_array_equal(await encode(dut, 5), expected[:5])
