from functools import partial

import cocotb
import numpy as np

from hwgen.chain.steps import SignalCheck
from hwgen.golden.chain.steps import Intervals, level_after, signal_lost
from hwgen.rtl.chain.intervals import STATUS, SignalChecker
from sim.bench import exchange, read, start
from sim.ports import Ports

CHECK = SignalCheck(period=3)
BLOCKS = {"signal_check": partial(SignalChecker, CHECK)}


@cocotb.test()
async def loses_and_finds_the_signal(top):
    dut = Ports(top, "signal_check")
    rng = np.random.default_rng(0)
    # Samples, and the chances of an accepted and of an odd interval in each.
    phases = [(200, 0.2, 0), (75, 0, 0), (120, 0.2, 0.03), (400, 0.2, 0.5), (600, 0.3, 0.01)]
    accepted, odd = np.hstack([rng.random((2, n)) < [[good], [bad]] for n, good, bad in phases])
    at = np.arange(len(odd))
    intervals = Intervals(at=at, lengths=at, trusted=accepted, accepted=accepted, odd=odd)
    wanted = level_after(signal_lost(CHECK, intervals, len(at)), CHECK.period, len(at))
    assert np.diff(wanted).sum() == 5
    await start(dut)
    found = await exchange(
        dut, accepted + 2 * odd, len(at), lambda: STATUS.from_bits(read(dut.o__payload))
    )
    assert [row.lost for row in found] == wanted.tolist()
    assert [row.period_end for row in found] == (at % 3 == 2).tolist()
