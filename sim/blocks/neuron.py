from functools import partial

import cocotb
import numpy as np

from hwgen.commands.blocks import BlockOptions, make_block
from hwgen.golden.spiking import integrate
from hwgen.network import Format, Neurons, Synapses
from hwgen.window import Window
from sim.bench import exchange, read, start
from sim.ports import Ports


def golden_spikes(currents, reset):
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
        reset=reset,
    )
    membrane, steps = np.zeros((1, 1, 1), np.int64), np.eye(len(currents), dtype=bool)
    return [integrate(layer, membrane, [step[np.newaxis]]).item() for step in steps]


def make(reset):
    return make_block(
        "neuron", BlockOptions(threshold=40, leak=3, reset=reset, membrane_bits=8)
    ).hardware


BLOCKS = {f"neuron_{reset}": partial(make, reset) for reset in ["subtract", "zero"]}


@cocotb.test()
@cocotb.parametrize(reset=["subtract", "zero"])
async def fires_leaks_and_saturates(top, reset):
    dut = Ports(top, f"neuron_{reset}")
    rng = np.random.default_rng(0)
    currents = np.concatenate([[127] * 9, [0] * 9, [-128] * 9, rng.integers(-60, 90, 600)])
    await start(dut)
    found = await exchange(dut, currents, len(currents), lambda: read(dut.o__payload))
    assert found == golden_spikes(currents, reset)
