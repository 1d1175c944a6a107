import random
from functools import partial

import cocotb
import numpy as np
from cocotb.triggers import FallingEdge, Timer

from hwgen.chain.beat_window import BeatWindow
from hwgen.chain.oximetry import OximetrySegments
from hwgen.chain.rhythm import RhythmWindow
from hwgen.chain.steps import ECG, QrsDetector, SignalCheck
from hwgen.golden.chain.steps import WINDOW_MODELS, Intervals, Signals, level_after
from hwgen.rtl.chain.windows import TICK, WINDOW_STAGES
from sim.bench import drive, read, start
from sim.ports import Ports
from tests.monitors import spec_of

PERIOD, EVERY_SAMPLE = 5, SignalCheck(period=1)
QUICK = QrsDetector(boxes=(1, 1), combs=(0, 0), hold=6)
SPECS = {
    "rhythm": spec_of(
        RhythmWindow(points=10, stride=3, before=4, shift=2), check=SignalCheck(period=PERIOD)
    ),
    "beats": spec_of(BeatWindow(before=4, after=3), detector=QUICK, check=EVERY_SAMPLE),
    "oximetry": spec_of(
        OximetrySegments(threshold=0, second=10, pairs=10, seconds=12), check=EVERY_SAMPLE
    ),
}
BLOCKS = {kind: partial(WINDOW_STAGES[s.window], s.window, s) for kind, s in SPECS.items()}


def golden(kind, beat, lengths, lost, **given):
    spec, at, every = SPECS[kind], np.flatnonzero(beat), np.ones(beat.sum(), bool)
    intervals = Intervals(at=at, lengths=lengths[at], trusted=every, accepted=every, odd=~every)
    sensors = dict.fromkeys(("ecg", "spo2", "spoilt"), np.zeros(len(beat), int)) | given
    signals = Signals(intervals=intervals, lost=lost, **sensors)
    return WINDOW_MODELS[spec.window](spec.window, spec, signals)


def rhythm_case(rng, count=600):
    accepted, lost = rng.random(count) < 0.1, rng.random(count // PERIOD) < 0.2
    length = rng.integers(108, 901, count)
    due = golden("rhythm", accepted, length, lost)
    assert {0, 511} < set(due.readings.ravel())
    ends = np.arange(count) % PERIOD == PERIOD - 1
    levels = level_after(lost, PERIOD, count)
    return due, {"accepted": accepted, "length": length, "period_end": ends, "lost": levels}


def beats_case(rng, count=600):
    ecg = np.append(rng.integers(-900, 100, count - 200), rng.choice([ECG.low, ECG.high], 200))
    beat, spoilt, lost = rng.random((3, count)) < [[0.07], [0.01], [0.1]]
    beat[[3, 300, 301]] = True
    due = golden("beats", beat, np.zeros(count, int), lost, ecg=ecg, spoilt=spoilt)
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
    due = golden("oximetry", beat, length, lost, spo2=spo2)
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
@cocotb.parametrize(kind=list(SPECS))
async def delivers_the_golden_readings(top, kind):
    dut = Ports(top, kind)
    cases = {"rhythm": rhythm_case, "beats": beats_case, "oximetry": oximetry_case}
    due, columns = cases[kind](np.random.default_rng(0))
    rows = np.array(list(columns.values())).T.tolist()
    await start(dut, i__valid=0)
    decisions, beats, lacking = await play(dut, [dict(zip(columns, r, strict=True)) for r in rows])
    assert decisions == list(zip(due.at.tolist(), due.judged.tolist(), strict=True))
    packets = due.readings.reshape(-1, due.readings.shape[-1]).tolist()
    assert beats == [(n == len(row), index) for row in packets for n, index in enumerate(row, 1)]
    assert (lacking | columns["lost"]).tolist() == due.no_signal.tolist()
