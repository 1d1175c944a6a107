"""Connects to a design's board, over a serial port or in the simulator."""

import contextlib
from collections.abc import Iterator

from hwgen.commands.monitor.options import Connection
from hwgen.commands.program import chip_of
from hwgen.commands.update import load_update, reloadable_hardware
from hwgen.flow import folder as names
from hwgen.flow.design import Design
from hwgen.host.host_link import Link
from hwgen.host.players import simulation_patience
from hwgen.host.ports import SerialPort
from hwgen.host.session import Session, Weights
from hwgen.host.simulation import SimulatedPort, simulated_board
from hwgen.network import Network
from hwgen.targets.boards import protocol
from hwgen.tools.progress import Progress
from hwgen.verify.updates import packet_for

_LONG_INFERENCE = 50_000


def expected_weights(design: Design, connection: Connection) -> tuple[Weights | None, Network]:
    """What the board must hold, and the Network that it then computes."""
    if connection.update is not None:
        packet, tuned = load_update(design, connection.update)
        return Weights(packet, replace=True), tuned
    if not connection.restore and not (design.hardware and design.hardware.update_bytes):
        return None, design.network
    packet = packet_for(design.network, reloadable_hardware(design))
    return Weights(packet, replace=connection.restore), design.network


@contextlib.contextmanager
def connect(
    design: Design, connection: Connection, weights: Weights | None, progress: Progress
) -> Iterator[tuple[Session, str | None]]:
    """A session that is not yet open, and the name of the simulator if there is one."""
    chip, hardware, simulator = chip_of(design), design.hardware, None
    assert hardware is not None
    with contextlib.ExitStack() as stack:
        if connection.port:
            port = SerialPort(connection.port, chip.baud)
        else:
            board = stack.enter_context(
                simulated_board(
                    design.path / names.RTL,
                    chip,
                    monitor=design.monitor is not None,
                    patience=simulation_patience(hardware, design.monitor, chip),
                    long=hardware.max_latency > _LONG_INFERENCE,
                    progress=progress,
                )
            )
            port, simulator = SimulatedPort(board), board.simulator
        stack.callback(port.close)
        size = protocol.result_bytes(hardware)
        link = Link(port, chip, result_bytes=size, wait=connection.wait, progress=progress)
        yield Session(link, weights, progress), simulator
