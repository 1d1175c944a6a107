import cocotb
import numpy as np
import pytest

from hwgen.commands.blocks import BlockOptions, make_block
from hwgen.golden.spiking import integrate
from hwgen.network import Format, Neurons, Synapses
from hwgen.window import Window
from sim.bench import exchange, parameter, read, simulate, start


def golden_spikes(currents):
    """One input for each step, whose weight is that step's current."""
    window = Window.pointwise(1, len(currents))
    layer = Neurons(
        name="neuron",
        inputs=(1,),
        shape=(1,),
        synapses=(Synapses(window=window, weights=currents.reshape(1, 1, -1, 1)),),
        bias=np.zeros(1, np.int64),
        threshold=40,
        membrane=Format(8, True),
        leak=3,
        reset=parameter("reset"),
    )
    membrane, steps = np.zeros((1, 1, 1), np.int64), np.eye(len(currents), dtype=bool)
    return [integrate(layer, membrane, [step[np.newaxis]]).item() for step in steps]


@cocotb.test()
async def fires_leaks_and_saturates(dut):
    rng = np.random.default_rng(0)
    currents = np.concatenate([[127] * 9, [0] * 9, [-128] * 9, rng.integers(-60, 90, 600)])
    await start(dut)
    found = await exchange(dut, currents, len(currents), lambda: read(dut.o__payload))
    assert found == golden_spikes(currents)


@pytest.mark.parametrize("reset", ["subtract", "zero"])
def test_neuron(reset, tmp_path):
    options = BlockOptions(threshold=40, leak=3, reset=reset, membrane_bits=8)
    assert simulate(make_block("neuron", options).hardware, __file__, tmp_path, reset=reset) == 1
