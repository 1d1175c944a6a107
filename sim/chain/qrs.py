from functools import partial

import cocotb
import numpy as np

from hwgen.chain.steps import ECG, QrsDetector
from hwgen.golden.chain.steps import detect_qrs
from hwgen.rtl.chain.beats import DETECTION, Qrs
from sim.bench import exchange, read, start
from sim.ports import Ports

# The real filter, and times short enough for a heartbeat in 50 samples.
DETECTOR = QrsDetector(hold=20, t_wave=40, overdue=70)
BLOCKS = {"qrs": partial(Qrs, DETECTOR)}


def hard_signal():
    """Spikes of all sizes, a flat stretch, noise, and a square wave that fills the filter."""
    rng = np.random.default_rng(0)
    ecg = np.full(1100, -700)
    for time in np.cumsum(rng.integers(25, 75, 14)):
        ecg[time : time + 6] += rng.choice([-900, -300, 12, 60, 250, 2000])
    ecg[820:950] += rng.integers(-400, 400, 130)
    ecg[1000:1060] = np.where(np.arange(60) // 12 % 2, ECG.low, ECG.high)
    return ecg


@cocotb.test()
async def finds_the_golden_beats_whatever_the_ram_held(top):
    dut = Ports(top, "qrs")
    ecg = hard_signal()
    beats, noisy = detect_qrs(DETECTOR, ecg)
    assert 2 < noisy.sum() < len(beats) - 2
    await start(dut)
    found = await exchange(dut, ecg, len(ecg), lambda: DETECTION.from_bits(read(dut.o__payload)))
    assert [time for time, row in enumerate(found) if row.beat] == beats.tolist()
    assert [time for time, row in enumerate(found) if row.noisy] == beats[noisy].tolist()
