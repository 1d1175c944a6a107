"""Verifying the system wrapper: the monitor on its own ports, and the board through its pins."""

from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict, cast

import numpy as np

from hwgen.arrays import Ints
from hwgen.chain import PlaybackResult
from hwgen.chain.monitor import SAMPLE_HZ, MonitorSpec, Samples
from hwgen.errors import CheckError
from hwgen.golden.chain import run_monitor
from hwgen.host.host_link import Link, NoAnswer, WrongBoard
from hwgen.host.players import Answer, SamplePlayer, play_input, simulation_patience
from hwgen.host.session import Session, Weights
from hwgen.host.simulation import SimulatedBoard, SimulatedPort, simulated_board
from hwgen.network import Hardware, Network
from hwgen.report.schema import BoardVerification
from hwgen.synth import Synthesis
from hwgen.targets.boards import Chip, protocol
from hwgen.targets.boards.protocol import Command, Request
from hwgen.tools.progress import Progress
from hwgen.verify import find_simulator
from hwgen.verify.updates import packet_for

# Cycles of the oscillator that a build spends here, on a compiled simulator and on Icarus.
_BUDGET = {True: 3_000_000, False: 40_000}
_NETLIST_SLOWDOWN = 4
_MOST_VECTORS = 16
_DECISIONS = 3
_FRAMING_BYTES = 2 * (protocol.CHECK_BYTES + 2) + protocol.REQUEST_HEADER + protocol.REPLY_HEADER
_COUNTED = ("link_cycles", "network_cycles", "inferences")


class SystemVerification(TypedDict, total=False):
    monitor: PlaybackResult
    board: BoardVerification


@dataclass(frozen=True, kw_only=True)
class SystemDesign:
    rtl: Path
    network: Network
    hardware: Hardware
    chip: Chip | None
    spec: MonitorSpec | None


def verify_system(design: SystemDesign, inputs: Ints, progress: Progress) -> SystemVerification:
    """A difference raises ``CheckError``."""
    results = SystemVerification()
    if design.spec is not None:
        from hwgen.flow.monitor import verify_monitor

        results["monitor"] = verify_monitor(
            design.rtl, design.spec, design.network, design.hardware, progress=progress
        )
    if design.chip is not None:
        results["board"] = _BoardCheck(design, design.rtl, progress).run(inputs)
    return results


def verify_netlist(
    design: SystemDesign, netlist: Synthesis, inputs: Ints, progress: Progress
) -> None:
    """The board's checks again, on the cells that go into the bitstream."""
    _BoardCheck(design, netlist, progress).run(inputs)


def shows_flags(network: Network) -> bool:
    """Whether a decision is a bit for each of several labels, or of none, in place of a class."""
    each = network.codes_a_decision
    return each == 0 or (each > 1 and network.threshold is not None)


def trial_samples(spec: MonitorSpec, decisions: int | None = None) -> Samples:
    """A made-up signal. It has no ECG beside a strap, which would take most of the link's time."""
    from hwgen.flow.monitor import made_up_samples

    samples = made_up_samples(spec, decisions=decisions)
    if not spec.window.needs_ecg:
        samples.ecg[samples.use_pulse] = 0
    return samples


class _BoardCheck:
    """Talks to the simulated board as ``hwgen monitor`` does."""

    def __init__(self, design: SystemDesign, source: Path | Synthesis, progress: Progress) -> None:
        chip = design.chip
        assert chip is not None
        self._design, self._chip, self._progress = design, chip, progress
        self._source = source
        self._name = "top level" if isinstance(source, Path) else "synthesised netlist"
        self._compiled = find_simulator().compiled
        self._budget = _BUDGET[self._compiled] / chip.divider
        if isinstance(source, Synthesis):
            self._budget /= _NETLIST_SLOWDOWN
        self._byte_cycles = 10 * chip.bit_cycles

    def run(self, inputs: Ints) -> BoardVerification:
        design, hardware = self._design, self._design.hardware
        with simulated_board(
            self._source,
            self._chip,
            monitor=design.spec is not None,
            patience=simulation_patience(hardware, design.spec, self._chip),
            progress=self._progress,
        ) as board:
            self._progress(f"Simulating the board's {self._name} on {board.simulator}")
            port = SimulatedPort(board)
            try:
                return self._converse(board, port, inputs)
            except NoAnswer as error:
                raise CheckError(f"The board's {self._name} doesn't answer on its link.") from error
            except (CheckError, WrongBoard) as error:
                raise CheckError(f"The board's {self._name} fails. {error}") from error
            finally:
                port.close()

    def _converse(
        self, board: SimulatedBoard, port: SimulatedPort, inputs: Ints
    ) -> BoardVerification:
        design, hardware = self._design, self._design.hardware
        link = Link(port, self._chip, result_bytes=protocol.result_bytes(hardware), wait=0)
        weights = Weights(packet_for(design.network, hardware)) if hardware.update_bytes else None
        session = Session(link, weights)
        checks = ["identity", "damaged frame"]
        self._send_damaged_frame(port)
        session.run(lambda: None)
        if weights and not session.loads and len(weights.packet) * self._byte_cycles < self._budget:
            link.send(Command.WEIGHTS, weights.packet[:5])
            session.is_open = False
            session.run(lambda: None)
            _require(session.loads == 1, "A torn update left its weights valid.")
        checks += ["weights over the link"] * session.loads

        before = dict(board.state)
        if design.spec is None:
            played = self._play_inputs(board, session, inputs)
        else:
            played = self._play_samples(board, session, design.spec)
        board.settle()
        spent = {name: board.state[name] - before[name] for name in _COUNTED}
        gated = spent["network_cycles"] < spent["link_cycles"]
        _require(gated, "The network's clock runs whenever the link's does.")
        self._check_sleep(board)
        checks += ["answers" if spent["inferences"] else "start-up", "LEDs", "sleep"]
        if "button_reset" in self._chip.board.pins:
            board.press_reset()
            still_open = protocol.Status.SESSION in link.status().status
            _require(not still_open, "Its reset button doesn't end a session.")
            checks.append("reset")
        _require(link.retries == 0, "It missed a request that was not damaged.")
        found = {"simulator": board.simulator, "checks": checks, "mismatches": 0}
        return cast(BoardVerification, found | played | spent)

    def _send_damaged_frame(self, port: SimulatedPort) -> None:
        frame = bytearray(Request(command=Command.STATUS, tag=0).encode())
        frame[2] ^= 1
        port.write(bytes(frame))
        _require(not port.read(0), "It answers a frame with a wrong checksum.")

    def _play_inputs(self, board: SimulatedBoard, session: Session, inputs: Ints) -> dict[str, int]:
        network, hardware = self._design.network, self._design.hardware
        moved = hardware.input.beats * hardware.input.data_bits // 8 + _FRAMING_BYTES
        each = (moved + protocol.result_bytes(hardware)) * self._byte_cycles + hardware.max_latency
        count = int(np.clip(self._budget // each, 1, min(_MOST_VECTORS, len(inputs))))
        for index in range(count):
            answer = play_input(session, network, hardware, inputs[index], f"vector {index}")
            self._check_leds(board, answer.winner, answer.alarm, False)
        return {"vectors": count}

    def _play_samples(
        self, board: SimulatedBoard, session: Session, spec: MonitorSpec
    ) -> dict[str, int]:
        network, hardware = self._design.network, self._design.hardware
        samples = trial_samples(spec, _DECISIONS)
        player = SamplePlayer(session, hardware, spec, samples, run_monitor(spec, network, samples))
        started = board.state["cycles"]
        decisions: list[Answer] = []
        for stretch in player.stretches(SAMPLE_HZ * (60 if self._compiled else 1)):
            decisions += stretch.answers
            latest = decisions[-1].winner if decisions else None
            self._check_leds(board, latest, stretch.alarm, stretch.no_signal)
            spent = (board.state["cycles"] - started) / self._chip.divider
            # An interpreter would take many minutes to reach the first judged decision.
            if spent > self._budget and (latest is not None or not self._compiled):
                break
        judged = sum(decision.winner is not None for decision in decisions)
        return {"samples": stretch.end, "decisions": len(decisions), "judged": judged}

    def _check_leds(
        self, board: SimulatedBoard, winner: int | None, alarm: bool, no_signal: bool
    ) -> None:
        leds, pattern = self._chip.board.class_leds, 0
        if winner is not None and shows_flags(self._design.network):
            pattern = winner
        elif winner is not None and not no_signal:
            one_each = self._design.network.classes <= len(leds)
            pattern = 1 << winner if one_each else min(winner + 1, (1 << len(leds)) - 1)
        wanted = {"led_alarm": alarm, "led_no_signal": no_signal}
        wanted |= {led: bool(pattern >> at & 1) for at, led in enumerate(leds)}
        for led, lit in board.leds.items():
            _require(lit == wanted.get(led, lit), f"{led} is {'lit' if lit else 'dark'} wrongly.")

    def _check_sleep(self, board: SimulatedBoard) -> None:
        before = dict(board.state)
        board.run(200)
        woken = board.state["link_cycles"] - before["link_cycles"]
        stopped = board.state["network_cycles"] == before["network_cycles"]
        # A monitor's timer may tick meanwhile.
        _require(stopped and woken < 10, "Its clocks don't stop between decisions.")


def _require(condition: bool, problem: str) -> None:
    if not condition:
        raise CheckError(problem)
