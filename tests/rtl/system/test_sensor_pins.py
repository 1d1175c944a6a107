"""A monitor on its own pins and timer. The oscillator is slow, so that seconds are cheap."""

import numpy as np
import pytest

from hwgen.chain.monitor import SAMPLE_HZ
from hwgen.flow.checking import _SAMPLE_CYCLES
from hwgen.golden.chain import run_monitor
from hwgen.host.simulation import SimulatedPort
from hwgen.targets.boards import protocol
from hwgen.targets.boards.protocol import Status
from hwgen.verify import find_simulator
from tests.chips import powered, session_on, small_monitor
from tests.monitors import healthy

TICK = 200
SECOND = TICK * SAMPLE_HZ

pytestmark = pytest.mark.skipif(not find_simulator().compiled, reason="minutes on an interpreter")


@pytest.fixture(scope="module")
def design(tmp_path_factory):
    return small_monitor(tmp_path_factory.mktemp("rtl"), board="ulx3s", clock_mhz=SECOND / 1e6)


def run_to_sample(board, index):
    """To the middle of the period that the tick of this sample ends."""
    board.run(index * TICK + TICK // 2 - board.state["cycles"])


def play_strap(board, samples):
    """Each pulse is far shorter than a sample. Gives the LEDs soon after each."""
    for beat in np.flatnonzero(samples.pulse):
        run_to_sample(board, int(beat))
        leds = board.leds
        board.run(3, sensor_pulse=True)
        board.run(3, sensor_pulse=False)
        yield int(beat), leds


def send_word(board, word, bits=16):
    for at in reversed(range(bits)):
        board.run(4, sensor_cs=False, sensor_sck=False, sensor_sdi=bool(word >> at & 1))
        board.run(4, sensor_sck=True)
    board.run(8, sensor_cs=True, sensor_sck=False)


def test_a_strap_drives_the_leds_as_in_the_golden_model_and_the_chip_sleeps(design):
    samples = healthy(24, use_pulse=True)
    samples.pulse[1:] &= ~samples.pulse[:-1].copy()
    trace = run_monitor(design.spec, design.network, samples)
    made, seen = trace.decisions, set()
    with powered(design) as board:
        for beat, leds in play_strap(board, samples):
            latest = np.searchsorted(made.at, beat) - 1
            if latest < 0 or beat - made.at[latest] < 5:
                continue
            shown = made.judged[latest] and not trace.no_signal[beat - 1]
            assert leds["led_no_signal"] == trace.no_signal[beat - 1]
            assert leds["led_alarm"] == made.alarm[latest]
            for winner in (0, 1):
                assert leds[f"led_class_{winner}"] == (shown and made.classes[latest] == winner)
            seen |= {name for name, lit in leds.items() if lit}
        assert {"led_class_0", "led_class_1", "led_alarm", "led_no_signal", "led_life"} <= seen
        state = board.state
        assert state["inferences"] == made.judged[made.at < beat].sum()
        assert state["network_cycles"] < state["inferences"] * 2 * design.hardware.max_latency
        assert state["link_cycles"] - state["network_cycles"] < 8 * beat

        board.run(5 * SECOND)
        assert board.leds["led_no_signal"]
        assert not board.leds["led_class_0"] and not board.leds["led_class_1"]


def test_an_ecg_sample_wakes_the_chip_for_no_longer_than_the_power_estimate_counts(design):
    with powered(design) as board:
        send_word(board, 100)
        before = board.state["link_cycles"]
        board.run(300 * TICK)
        assert 10 < (board.state["link_cycles"] - before) / 300 <= _SAMPLE_CYCLES


def test_the_sensor_bus_reports_a_loose_lead_until_it_falls_silent(design):
    strap, loose = 1 << protocol.USE_PULSE_BIT, 1 << protocol.LEAD_OFF_BIT
    with powered(design) as board:
        lost = {}
        for beat, leds in play_strap(board, healthy(40, use_pulse=True)):
            second = beat // SAMPLE_HZ
            lost[second] = leds["led_no_signal"]
            # Transfers of the wrong length must count for nothing.
            if second < 20:
                send_word(board, strap | loose, bits=16 if second >= 14 else 15 + second % 2 * 2)
            if second >= 20 and not lost[second] and lost[19]:
                break
    assert (lost[13], lost[19], lost[second]) == (False, True, False)


def test_a_monitor_returns_to_its_sensors_when_the_host_vanishes(design):
    with powered(design) as board:
        session = session_on(SimulatedPort(board), design)
        session.run(lambda: None)
        board.run((protocol.SESSION_SECONDS - 1) * SECOND)
        assert Status.SESSION in session.link.status().status
        board.run((protocol.SESSION_SECONDS + 1) * SECOND)
        assert session.link.status().status == Status.WEIGHTS_VALID | Status.NO_SIGNAL
