"""The board's top level against a UART model that is not hwgen's own."""

import json
from pathlib import Path

import cocotb
import pytest
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, with_timeout
from cocotbext.uart import UartSink, UartSource

from hwgen.host.players import play_input
from hwgen.host.simulation import SimulatedPort
from hwgen.targets.boards import BOARD_TOP
from hwgen.verify import run_bench
from tests.chips import interpreter, on_board, powered, session_on  # noqa: F401
from tests.networks import dense_network, random_codes

_PERIOD_NS = 10


class RecordingPort(SimulatedPort):
    """``turns`` has each request with its reply, in hexadecimal."""

    def __init__(self, board):
        super().__init__(board)
        self.turns = []

    def write(self, data):
        self.turns.append([data.hex(), ""])
        return super().write(data)

    def read(self, deadline):
        data = super().read(deadline)
        self.turns[-1][1] += data.hex()
        return data


@cocotb.test()
async def the_same_replies(dut):
    script = json.loads(Path("script.json").read_text())
    dut.button_reset.value = 1
    Clock(dut.clk, _PERIOD_NS, "ns").start()
    baud = 1e9 / _PERIOD_NS / script["bit_cycles"]
    source, sink = UartSource(dut.uart_rx, baud=baud), UartSink(dut.uart_tx, baud=baud)
    await ClockCycles(dut.clk, 400)
    sink.clear()
    for request, reply in script["turns"]:
        await source.write(bytes.fromhex(request))
        heard = b""
        while len(heard) < len(reply) // 2:
            heard += await with_timeout(sink.read(1), 50, "ms")
        assert heard.hex() == reply


@pytest.mark.usefixtures("interpreter")
def test_another_uart_gets_the_same_replies(tmp_path):
    network = dense_network(0, (3, 2))
    design = on_board(tmp_path / "rtl", network)
    with powered(design) as board:
        port = RecordingPort(board)
        codes = random_codes(network, 8)[-1]
        play_input(session_on(port, design), network, design.hardware, codes, "it")
    assert len(port.turns) == 3
    script = {"turns": port.turns, "bit_cycles": design.chip.bit_cycles}
    (tmp_path / "script.json").write_text(json.dumps(script))
    sources, root = sorted(design.rtl.iterdir()), Path(__file__).parent.parent
    assert run_bench(
        sources, BOARD_TOP, "sim.test_board_uart", build_dir=tmp_path, pythonpath=[root]
    )
