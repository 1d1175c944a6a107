"""``hwgen_top`` against an AXI4-Stream source and sink that share nothing with hwgen's bench."""

import logging
import random

import cocotb
import numpy as np
import pytest
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiStreamBus, AxiStreamSink, AxiStreamSource

from hwgen import golden
from hwgen.rtl import EngineOptions, component
from sim.bench import parameter, simulate
from tests.networks import dense_network, random_codes

NETWORK = dense_network(5)


def pauses(seed):
    rng = random.Random(seed)
    while True:
        yield rng.random() < 0.4


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def packets_of_every_length(dut):
    lanes = parameter("lanes")
    dut.rst.value = 1
    Clock(dut.clk, 10, "ns").start()
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.clk, dut.rst)
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.clk, dut.rst)
    for seed, end in enumerate((source, sink)):
        end.log.setLevel(logging.WARNING)
        end.set_pause_generator(pauses(seed))
    await ClockCycles(dut.clk, 3)
    dut.rst.value = 0

    codes = random_codes(NETWORK, 60)
    for index, row in enumerate(codes):
        length = (6, lanes, 6, 6 + 2 * lanes)[index % 4]
        row[length:] = 0
        await source.send(row.astype(np.int8).tobytes()[:length].ljust(length, b"\x55"))
    expected = golden.run(NETWORK, codes)
    for scores, winner in zip(expected, golden.classify(NETWORK, expected), strict=True):
        frame = await sink.recv(compact=False)
        found = np.frombuffer(bytes(frame.tdata), "<i2").tolist()
        assert found == [*scores, *[0] * (-3 % lanes)]
        assert frame.tuser[-1] == winner


@pytest.mark.parametrize(
    "options", [EngineOptions(lanes=2), EngineOptions(engine="folded", pes=2, lanes=1)]
)
def test_stream_ports(options, tmp_path):
    assert simulate(component(NETWORK, options), __file__, tmp_path, lanes=options.lanes) == 1
