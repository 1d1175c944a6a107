"""Starting the simulated board, and the serial port that leads to it."""

import contextlib
import json
import math
import os
import select
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import Any

from hwgen.errors import ToolError
from hwgen.host.ports import SerialPort
from hwgen.power.gates import gate_design
from hwgen.synth import Synthesis
from hwgen.targets.board import SENSOR_BUS
from hwgen.targets.boards import BOARD_TOP, Chip
from hwgen.targets.gates.expressions import wire
from hwgen.tools.limits import time_limit, timed_out
from hwgen.tools.process import tool_threads
from hwgen.tools.progress import Progress, silent
from hwgen.verify.session import scratch_folder, verilog_files
from hwgen.verify.simulators import Model, find_simulator

_BENCH = "hwgen_board_bench"
_FOLDER = Path(__file__).parent
_LEVELS = ("button_reset", "sensor_pulse", *SENSOR_BUS)
# The synchronisers and the gate take fewer to pass an edge on.
_QUIET_CYCLES = 12
_BITS_A_BYTE = 10
# A pseudo-terminal ignores its rate, and some systems take only the usual ones.
_TERMINAL_BAUD = 115_200
# What one silent try counts for, against the seconds that a link waits.
_SECONDS_A_SILENCE = 0.1


class SimulatedBoard:
    """Its time stands still between calls. Cycles are those of the design's clock.

    ``state`` counts ``cycles`` of the oscillator, ``link_cycles`` and ``network_cycles`` of the
    gated clocks, and ``inferences``.
    """

    def __init__(
        self,
        chip: Chip,
        simulator: str,
        pipes: tuple[int, int],
        job: Future[int],
        patience: int,
        allowed_seconds: Callable[[float], float] = lambda cycles: math.inf,
    ) -> None:
        self.chip, self.simulator = chip, simulator
        self.baud: float = chip.baud
        self._orders, self._answers = pipes
        self._job, self._patience = job, patience
        self._allowed_seconds = allowed_seconds
        self._levels = {"sensor_cs": True}
        self.unplayed = self.unread = 0
        self.terminal: str = self._answer(0)["terminal"]
        self.settle()

    def settle(self) -> bool:
        """Plays what the host wrote, and runs until the chip sleeps. True if it sent something."""
        return self._order(self._patience, until_asleep=True)

    def run(self, cycles: int, **levels: bool) -> None:
        """Sets input ports, each as the design sees it, and lets time pass."""
        self._levels |= levels
        self._order(cycles, until_asleep=False)

    def press_reset(self) -> None:
        self.run(8, button_reset=True)
        self.run(8, button_reset=False)

    @property
    def leds(self) -> dict[str, bool]:
        pins = self.chip.board.pins
        return {
            port: bool(self.state["lit"] >> at & 1) != pins[port].inverted
            for at, port in enumerate(_leds(self.chip))
        }

    def _order(self, cycles: int, *, until_asleep: bool) -> bool:
        order = {
            "bytes": self.unplayed,
            "cycles": cycles * self.chip.divider,
            "until_asleep": until_asleep,
            "pins": _pin_levels(self.chip, self._levels),
            "bit_time": round(256 * self.chip.board.oscillator_mhz * 1e6 / self.baud),
        }
        os.write(self._orders, json.dumps(order).encode() + b"\n")
        bits = _BITS_A_BYTE * self.unplayed
        self.state = self._answer((cycles + bits * self.chip.bit_cycles) * self.chip.divider)
        self.unplayed = 0
        self.unread += self.state["written"]
        return bool(self.state["written"])

    def _answer(self, cycles: int) -> dict[str, Any]:
        """The time limit is for each order, since a session may last a night."""
        line, started = b"", time.monotonic()
        limit = time_limit(self._allowed_seconds(cycles))
        while not line.endswith(b"\n"):
            if select.select([self._answers], [], [], 0.1)[0]:
                line += os.read(self._answers, 4096)
            elif self._job.done():
                self._job.result()
                raise ToolError("The simulator stopped without a reason.")
            elif time.monotonic() - started > limit:
                raise timed_out(self.simulator, limit)
        return json.loads(line)


class SimulatedPort(SerialPort):
    """The pseudo-terminal. A read ends when the board has gone to sleep, not by the wall clock."""

    def __init__(self, board: SimulatedBoard) -> None:
        super().__init__(board.terminal, _TERMINAL_BAUD)
        # Opening a port empties it.
        self._board, self._silences, board.unread = board, 0, 0

    def write(self, data: bytes) -> int:
        written = super().write(data)
        self._board.unplayed += written
        return written

    def read(self, deadline: float) -> bytes:
        if not self._board.unread and not self._board.settle():
            self._silences += 1
            return b""
        data = super().read(super().now() + 10)
        self._board.unread = max(self._board.unread - len(data), 0) if data else 0
        return data

    def now(self) -> float:
        return self._silences * _SECONDS_A_SILENCE


@contextlib.contextmanager
def simulated_board(
    rtl: Path | Synthesis,
    chip: Chip,
    *,
    monitor: bool,
    patience: int,
    long: bool = False,
    progress: Progress = silent,
) -> Iterator[SimulatedBoard]:
    """The Verilog in ``rtl``, powered up. It is stuck if it stays awake for ``patience`` cycles.

    In a synthesised netlist, the network's cycles and inferences are not counted. A ``long`` run
    is worth a slower compilation.
    """
    simulator, sources, texts, files = find_simulator(), [], {}, {}
    if isinstance(rtl, Synthesis):
        netlist = rtl.read_netlist()
        gates = gate_design(netlist, rtl.cell_models, record=False)
        texts["gates.v"], files = gates.verilog, gates.files
        paths = {"LINK_CLOCK": f"dut.{wire(netlist.names['probe_link_clk'][1][0])}"}
    else:
        sources, holder = verilog_files(rtl), "dut.core.monitor" if monitor else "dut.core"
        paths = {"LINK_CLOCK": "dut.gate.clk", "NETWORK": f"{holder}.network"}
    texts["bench.v"] = _definitions(chip, paths) + (_FOLDER / "bench.v").read_text()
    model = Model(top=_BENCH, sources=sources, texts=texts, effort="high" if long else "low")
    compiled = simulator.compile(model, progress)
    with scratch_folder() as folder, tool_threads(1) as pool, contextlib.ExitStack() as pipes:
        for name, text in files.items():
            (folder / name).write_text(text)
        ends = []
        for name in ("orders", "answers"):
            os.mkfifo(folder / name)
            # Opened both ways, so that it doesn't wait for a simulator that may never start.
            ends.append(os.open(folder / name, os.O_RDWR))
            pipes.callback(os.close, ends[-1])
        job = pool.submit(
            simulator.run, compiled, _BENCH, _BENCH, cwd=folder, pythonpath=[_FOLDER], cycles=None
        )
        allowed = partial(simulator.allowed_seconds, compiled)
        yield SimulatedBoard(chip, str(simulator), (ends[0], ends[1]), job, patience, allowed)


def _leds(chip: Chip) -> list[str]:
    return [port for port in chip.board.pins if port.startswith("led_")]


def _pin_levels(chip: Chip, levels: dict[str, bool]) -> int:
    pins = chip.board.pins
    return sum(
        (levels.get(port, False) != pins[port].inverted) << at
        for at, port in enumerate(_LEVELS)
        if port in pins
    )


def _definitions(chip: Chip, paths: dict[str, str]) -> str:
    pins = chip.board.pins
    wires = {
        "clk": "clk",
        "uart_rx": f"to_board ^ 1'b{pins['uart_rx'].inverted:d}",
        "uart_tx": "tx",
        **{port: f"pins[{at}]" for at, port in enumerate(_LEVELS) if port in pins},
        **{port: f"leds[{at}]" for at, port in enumerate(_leds(chip))},
        **dict.fromkeys(chip.board.held_high, ""),
    }
    connections = ", ".join(f".{port}({net})" for port, net in wires.items())
    received = f"wire tx; assign from_board = tx ^ 1'b{pins['uart_tx'].inverted:d};"
    values = {
        "BOARD": f"{received} {BOARD_TOP} dut({connections});",
        **paths,
        "IDLE_PINS": _pin_levels(chip, {"sensor_cs": True}),
        "QUIET_CYCLES": _QUIET_CYCLES * chip.divider,
    }
    return "".join(f"`define {name} {value}\n" for name, value in values.items())
