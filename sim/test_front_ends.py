import random

import cocotb
import numpy as np
import pytest
from cocotb.triggers import FallingEdge, Timer

from hwgen.chain.monitor import ECG, BeatWindow, OximetrySegments, RhythmWindow
from hwgen.golden.chain.intervals import Intervals, level_after
from hwgen.golden.chain.oximetry import oximetry_segments
from hwgen.golden.chain.windows import beat_windows, rhythm_windows
from hwgen.rtl.chain.beat_window import BeatStage
from hwgen.rtl.chain.front_end import TICK
from hwgen.rtl.chain.oximetry import OximetryStage
from hwgen.rtl.chain.rhythm import RhythmStage
from sim.bench import drive, parameter, read, simulate, start

RHYTHM, PERIOD, FIRST = RhythmWindow(points=10, stride=3, before=4, shift=2), 5, 300
BEATS, DELAY = BeatWindow(before=4, after=3), 6
OXIMETRY = OximetrySegments(threshold=0, second=10, pairs=10, seconds=12)
STAGES = {
    "rhythm": lambda: RhythmStage(RHYTHM, period=PERIOD, first=FIRST),
    "beats": lambda: BeatStage(BEATS, delay=DELAY),
    "oximetry": lambda: OximetryStage(OXIMETRY),
}


def intervals_at(flags, lengths):
    at, every = np.flatnonzero(flags), np.ones(flags.sum(), bool)
    return Intervals(at=at, lengths=lengths[at], trusted=every, accepted=every, odd=~every)


def rhythm_case(rng, count=600):
    accepted, lost = rng.random(count) < 0.1, rng.random(count // PERIOD) < 0.2
    length = rng.integers(108, 901, count)
    due = rhythm_windows(RHYTHM, intervals_at(accepted, length), FIRST, PERIOD, lost, count)
    assert {0, 511} < set(due.readings.ravel())
    ends = np.arange(count) % PERIOD == PERIOD - 1
    levels = level_after(lost, PERIOD, count)
    return due, {"accepted": accepted, "length": length, "period_end": ends, "lost": levels}


def beats_case(rng, count=600):
    ecg = np.append(rng.integers(-900, 100, count - 200), rng.choice([ECG.low, ECG.high], 200))
    beat, spoilt, lost = rng.random((3, count)) < [[0.07], [0.01], [0.1]]
    beat[[3, 300, 301]] = True
    due = beat_windows(BEATS, ecg, np.flatnonzero(beat) - DELAY, spoilt, lost)
    assert {0, 511} < set(due.readings.ravel())
    return due, {"ecg": ecg, "beat": beat, "spoilt": spoilt, "lost": lost}


def oximetry_case(rng, count=1440):
    """Each of the twelve segments, 120 samples long, has its own trouble."""
    spo2, beat = rng.integers(50, 55, count), np.arange(count) % 6 == 3
    length, lost = rng.integers(240, 370, count), np.zeros(count, bool)
    spo2[[119, 130, 279, 290]] = 50
    spo2[120:130] = 49  # the first second is empty, and the artefacts are just not too many
    spo2[280:290] = 49  # so is a later one
    spo2[360:371] = 49  # one too many
    spo2[480:600] = rng.integers(97, 101, 120)
    spo2[[500, 520]] = 101, 90
    beat[600:720] = np.arange(120) % 30 == 0  # fewer than five intervals
    beat[720:840] = np.arange(120) % 10 == 0  # just enough
    length[720:840] = 300
    length[840:960:4] = 1023
    spo2[1060:1070] = 0  # between two segments
    lost[1170:1190] = True
    spo2[1290:1300] = 49  # the last second
    due = oximetry_segments(OXIMETRY, spo2, intervals_at(beat, length), lost)
    assert np.flatnonzero(~due.judged).tolist() == [3, 5, 9, 10]
    return due, {"spo2": spo2, "beat": beat, "length": length, "lost": lost}


async def play(dut, ticks):
    """Both outputs stall at random."""
    rng, decisions, beats, lacking = random.Random(0), [], [], []
    for time, tick in enumerate(ticks):
        drive(dut, i__valid=1, i__payload=TICK.const(tick).as_bits())
        for _ in range(2000):
            due_ready, ready = rng.random() < 0.5, rng.random() < 0.7
            drive(dut, due__ready=due_ready, o__ready=ready)
            await Timer(1, "ns")
            if due_ready and read(dut.due__valid):
                decisions.append((time, read(dut.due__payload)))
            if ready and read(dut.o__valid):
                beats.append(divmod(read(dut.o__payload), 1 << len(dut.o__payload) - 1))
            taken, level = read(dut.i__ready), read(dut.lacking)
            await FallingEdge(dut.clk)
            if taken:
                lacking.append(level)
                break
        else:
            raise AssertionError(f"The stage hangs at sample {time}")
    return decisions, beats, np.array(lacking, bool)


@cocotb.test()
async def delivers_the_golden_readings(dut):
    cases = {"rhythm": rhythm_case, "beats": beats_case, "oximetry": oximetry_case}
    due, columns = cases[parameter("kind")](np.random.default_rng(0))
    rows = np.array(list(columns.values())).T.tolist()
    await start(dut, i__valid=0)
    decisions, beats, lacking = await play(dut, [dict(zip(columns, r, strict=True)) for r in rows])
    assert decisions == list(zip(due.at.tolist(), due.judged.tolist(), strict=True))
    packets = due.readings.reshape(-1, due.readings.shape[-1]).tolist()
    assert beats == [(n == len(row), index) for row in packets for n, index in enumerate(row, 1)]
    assert (lacking | columns["lost"]).tolist() == due.no_signal.tolist()


@pytest.mark.parametrize("kind", STAGES)
def test_front_end(kind, tmp_path):
    assert simulate(STAGES[kind](), __file__, tmp_path, kind=kind) == 1
