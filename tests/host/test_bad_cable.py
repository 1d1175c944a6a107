"""The host against the simulated RTL, with harm done in between."""

from dataclasses import replace

import pytest

from hwgen import golden
from hwgen.errors import CheckError, ToolError
from hwgen.golden.chain import run_monitor
from hwgen.host.host_link import NoAnswer, WrongBoard
from hwgen.host.players import SamplePlayer, WrongAnswer, play_input
from hwgen.host.session import Weights
from hwgen.host.simulation import SimulatedPort
from hwgen.targets.boards.protocol import Command, Request, Status, frame
from hwgen.verify import find_simulator
from hwgen.verify.updates import packet_for
from tests.chips import on_board, powered, session_on, small_monitor, with_other_bias
from tests.host.noise import NoisyPort
from tests.monitors import healthy
from tests.networks import dense_network, random_codes

COMPILED = find_simulator().compiled


@pytest.fixture(scope="module")
def design(tmp_path_factory):
    network = dense_network(1, (4, 3))
    return on_board(tmp_path_factory.mktemp("rtl"), network, engine="folded", reload=True)


@pytest.fixture(scope="module")
def monitor(tmp_path_factory):
    return small_monitor(tmp_path_factory.mktemp("rtl"))


@pytest.fixture
def board(design):
    with powered(design) as board:
        yield board


def infer(session, design, seed=0, network=None):
    network = network or design.network
    codes = random_codes(network, 8, seed)[-1]
    answer = play_input(session, network, design.hardware, codes, "it")
    assert list(answer.codes) == golden.run(network, codes[None])[0].tolist()


def test_corrupted_frames_give_no_wrong_result_and_no_second_inference(design, board):
    port, done = NoisyPort(board, 0.7), 0
    session = session_on(port, design, wait=100)
    while port.corrupted < (1000 if COMPILED else 12):
        infer(session, design, seed=(done := done + 1))
    assert board.state["inferences"] == done
    assert session.link.counts["damaged_replies"] and not session.resets


def test_a_monitor_takes_each_sample_once_through_noise_and_resets(monitor):
    samples = healthy(60 if COMPILED else 11, use_pulse=True)
    trace = run_monitor(monitor.spec, monitor.network, samples)
    with powered(monitor) as board:
        port, answers = NoisyPort(board, 0.5 if COMPILED else 0.1), []
        session = session_on(port, monitor, wait=100)
        player = SamplePlayer(session, monitor.hardware, monitor.spec, samples, trace)
        for count, stretch in enumerate(player.stretches()):
            answers += stretch.answers
            if count == 2:
                board.press_reset()
    made = trace.decisions
    assert [a.codes[0] for a in answers if a.codes] == made.scores[made.judged].tolist() != []
    assert len(answers) == len(made) and session.resets == 1 and session.link.retries


def test_a_monitor_that_differs_from_the_golden_model_shows_nothing(monitor):
    samples = healthy(11, use_pulse=True)
    trace = run_monitor(monitor.spec, with_other_bias(monitor.network), samples)
    shown = []
    with powered(monitor) as board, pytest.raises(WrongAnswer, match="with score"):
        session = session_on(SimulatedPort(board), monitor)
        player = SamplePlayer(session, monitor.hardware, monitor.spec, samples, trace)
        for stretch in player.stretches():
            shown += stretch.answers
    assert all(answer.winner is None for answer in shown)


def test_an_update_survives_a_reset_and_is_then_refused_as_other_weights(design, board):
    tuned = with_other_bias(design.network)
    update = Weights(packet_for(design.network, design.hardware, tuned), replace=True)
    port = SimulatedPort(board)
    session = session_on(port, design, update)
    infer(session, design, network=tuned)
    board.press_reset()
    infer(session, design, network=tuned)
    assert (session.loads, session.resets) == (1, 1)

    with pytest.raises(WrongBoard, match=f"other weights: {update.checksum:08x}"):
        infer(session_on(port, design), design)
    own = Weights(packet_for(design.network, design.hardware), replace=True)
    infer(session_on(port, design, own), design)


def test_a_host_that_died_in_an_update_leaves_a_board_that_the_next_one_mends(design, board):
    port = SimulatedPort(board)
    first = session_on(port, design)
    first.run(lambda: None)
    first.link.send(Command.WEIGHTS, packet_for(design.network, design.hardware)[:9], last=False)
    assert board.leds["led_no_signal"]
    assert not first.link.send(Command.DATA, bytes(4)).payload
    infer(second := session_on(port, design), design)
    assert second.loads == 1


def test_an_update_for_another_design_is_refused(design, board):
    packet = bytes(4) + packet_for(design.network, design.hardware)[4:-4] + bytes(4)
    with pytest.raises(CheckError, match="refused the weights"):
        infer(session_on(SimulatedPort(board), design, Weights(packet, replace=True)), design)


def test_another_design_is_refused_before_it_is_touched(design, board):
    other = replace(design, chip=replace(design.chip, identity=1))
    port = SimulatedPort(board)
    with pytest.raises(WrongBoard, match="holds another design: 7e7d5e01"):
        infer(session_on(port, other), other)
    assert Status.SESSION not in session_on(port, design).link.status().status


def test_frames_with_a_right_checksum_but_no_sense_are_ignored(design, board):
    port = SimulatedPort(board)
    too_long = bytes([Command.OPEN]) + bytes(255 + 9 - 4)
    for body in (b"", b"\1\0\0\0", b"\x81\0\0\0\0", too_long):
        port.write(frame(body))
        assert not port.read(0)
    port.write(Request(command=Command.STATUS, tag=5, payload=bytes(246)).encode())
    assert port.read(0)


@pytest.mark.parametrize("error", [-0.02, 0.02])
def test_an_adapter_may_be_two_percent_off(design, board, error):
    board.baud *= 1 + error
    infer(session := session_on(SimulatedPort(board), design), design)
    assert session.link.retries == 0


def test_a_wrong_baud_rate_gives_silence_and_then_recovers(design, board):
    session = session_on(SimulatedPort(board), design, wait=0)
    board.baud /= 2
    with pytest.raises(NoAnswer, match="No hwgen design answers"):
        infer(session, design)
    board.baud *= 2
    infer(session, design)


def test_a_board_that_keeps_being_reset_ends_the_run(design, board):
    class Shaky(SimulatedPort):
        def write(self, data):
            board.press_reset()
            return super().write(data)

    with pytest.raises(ToolError, match="keeps being reset"):
        infer(session_on(Shaky(board), design), design)
