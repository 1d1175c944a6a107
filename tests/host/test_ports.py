"""The real serial port's code, on the wall clock. Every terminal here is the test's own."""

import os
import select
import threading
import tty

import pytest

from hwgen.errors import InputError
from hwgen.host.host_link import NoAnswer
from hwgen.host.players import play_input
from hwgen.host.ports import SerialPort
from hwgen.host.simulation import SimulatedPort
from tests.chips import on_board, powered, session_on
from tests.networks import dense_network, random_codes


class Cable(threading.Thread):
    """A terminal at ``path``, which leads to a simulated board, or to nothing."""

    def __init__(self, path, port=None):
        super().__init__(daemon=True)
        self.path, self.port, self.plugged = path, port, True
        self.master, self.terminal = os.openpty()
        tty.setraw(self.terminal)
        path.symlink_to(os.ttyname(self.terminal))
        self.start()

    def run(self):
        while self.plugged:
            if select.select([self.master], [], [], 0.01)[0]:
                data = os.read(self.master, 4096)
                if self.port:
                    self.port.write(data)
                    while reply := self.port.read(0):
                        os.write(self.master, reply)

    def unplug(self):
        self.plugged = False
        self.join()
        self.path.unlink()
        os.close(self.master)
        os.close(self.terminal)


@pytest.fixture(scope="module")
def design(tmp_path_factory):
    return on_board(tmp_path_factory.mktemp("rtl"), dense_network(0, (2, 2)))


def test_an_unplugged_cable_is_waited_for(design, tmp_path, interpreter):
    codes, cables = random_codes(design.network, 2), []
    with powered(design) as board:
        far_end = SimulatedPort(board)
        cable = Cable(tmp_path / "tty", far_end)
        port = SerialPort(str(cable.path), 115_200)
        session = session_on(port, design, wait=120)
        play_input(session, design.network, design.hardware, codes[0], "the first")
        cable.unplug()
        plug = threading.Timer(0.5, lambda: cables.append(Cable(cable.path, far_end)))
        plug.start()
        play_input(session, design.network, design.hardware, codes[1], "the second")
        plug.join()
        port.close()
        cables[0].unplug()
        assert board.state["inferences"] == 2
    assert session.counts["unplugged"] == 1 and session.resets == 0


def test_a_silent_port_is_given_up_and_a_busy_one_refused(design, tmp_path):
    cable = Cable(tmp_path / "tty")
    port = SerialPort(str(cable.path), 115_200)
    with pytest.raises(NoAnswer, match="hwgen program"):
        session_on(port, design, wait=0.1).run(lambda: None)
    with pytest.raises(InputError, match="Another program is using it"):
        SerialPort(str(cable.path), 115_200)
    port.close()
    cable.unplug()


def test_what_is_no_port_is_refused_and_not_written(tmp_path):
    with pytest.raises(InputError, match="no such port"):
        SerialPort(str(tmp_path / "none"), 115_200)
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(InputError, match="doesn't work as a serial port"):
        SerialPort(str(tmp_path / "notes"), 115_200)
    assert (tmp_path / "notes").read_text() == "mine"
