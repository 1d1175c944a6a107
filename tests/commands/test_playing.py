"""What `hwgen monitor` does with a monitor design."""

import time
from types import SimpleNamespace

import numpy as np
import pytest

from hwgen import Design
from hwgen.commands.monitor.options import Connection, Playback
from hwgen.commands.monitor.playing import play
from hwgen.commands.monitor.readings import describe
from hwgen.flow.monitor import read_samples
from hwgen.golden.chain import run_monitor
from hwgen.host.simulation import SimulatedPort
from hwgen.network import save_network
from hwgen.tasks import Binary
from hwgen.verify.updates import packet_for
from tests.chips import powered, session_on, small_monitor, with_other_bias
from tests.host.test_ports import Cable


@pytest.fixture(scope="module")
def outer(tmp_path_factory):
    return small_monitor(tmp_path_factory.mktemp("design") / "rtl")


@pytest.fixture
def design(outer):
    return Design(
        path=outer.rtl.parent,
        network=outer.network,
        graph=SimpleNamespace(task=Binary(shape=(1,), threshold=0.5)),
        class_names=("calm", "odd"),
        info=None,
        report={},
        hardware=outer.hardware,
        chip=outer.chip,
        monitor=outer.spec,
    )


@pytest.fixture
def intervals(tmp_path):
    np.savetxt(tmp_path / "rr.txt", 800 + 60 * np.sin(np.arange(40)), fmt="%d")
    return tmp_path / "rr.txt"


def test_an_update_is_loaded_and_its_own_answers_are_expected(design, intervals, tmp_path):
    tuned = with_other_bias(design.network)
    save_network(tuned, tmp_path / "network.npz")
    (tmp_path / "update.bin").write_bytes(packet_for(design.network, design.hardware, tuned))
    connection = Connection(simulate=True, update=tmp_path)
    result = describe(design, play(design, connection, Playback(recording=intervals, limit=6)))

    samples, _ = read_samples(design.monitor, intervals)
    built, wanted = (
        run_monitor(design.monitor, n, samples).decisions for n in (design.network, tuned)
    )
    scores = [row["codes"][0] for row in result["results"] if row["class"] is not None]
    assert scores == wanted.scores[:6][wanted.judged[:6]].tolist()
    assert scores != built.scores[:6][built.judged[:6]].tolist()
    assert result["unjudged"] == 6 - len(scores) > 0 and result["link"]["weight_loads"] == 1


def test_speed_paces_the_recording(design, intervals, monkeypatch):
    slept = []
    monkeypatch.setattr(time, "monotonic", lambda: 1 + sum(slept))
    monkeypatch.setattr(time, "sleep", slept.append)
    playback = Playback(recording=intervals, limit=1, speed=4)
    tally = play(design, Connection(simulate=True), playback)
    assert sum(slept) == pytest.approx(tally.seconds / 4) and max(slept) <= 0.25


def test_watching_frees_a_monitor_that_a_dead_host_left_in_a_session(design, outer, tmp_path):
    with powered(outer) as board:
        port = SimulatedPort(board)
        (dead := session_on(port, outer)).run(lambda: None)
        cable = Cable(tmp_path / "tty", port)
        connection = Connection(port=str(cable.path), wait=120)
        result = describe(design, play(design, connection, Playback(live=True, limit=2)))
        cable.unplug()
        assert "SESSION" not in dead.link.status().status.name
    assert result["state"] == {"class": None, "alarm": False, "no_signal": True}
    assert result["mismatches"] is None
