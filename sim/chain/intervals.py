from functools import partial

import cocotb
import numpy as np

from hwgen.chain.steps import IntervalFilter
from hwgen.golden.chain.steps import sort_intervals
from hwgen.rtl.chain.intervals import VERDICT, IntervalSorter
from sim.bench import exchange, read, start
from sim.ports import Ports

RULES = IntervalFilter(shortest=12, longest=60, reference=30, frozen=4)
BLOCKS = {"intervals": partial(IntervalSorter, RULES)}


@cocotb.test()
async def sorts_ectopic_missed_frozen_and_false_beats(top):
    dut = Ports(top, "intervals")
    rng = np.random.default_rng(0)
    trigeminy, limits = [20, 41, 30] * 3, [11, 12, 60, 61, 1100]
    lengths = [*rng.integers(24, 38, 25), *trigeminy, *[31] * 9, *limits, *rng.integers(1, 65, 40)]
    beats = np.cumsum(lengths)
    beat, spoilt = np.isin(np.arange(beats[-1] + 1), beats), np.zeros(beats[-1] + 1, bool)
    spoilt[[beats[5], beats[9] + 1, beats[14] - 3]] = True
    wanted = sort_intervals(RULES, beats, ~np.isin(np.arange(len(beats)), [5, 10, 14]))

    def observe():
        verdict = VERDICT.from_bits(read(dut.o__payload))
        return read(dut.length), verdict.accepted, verdict.odd

    await start(dut)
    found = np.array(await exchange(dut, beat + 2 * spoilt, len(beat), observe))
    assert (
        found[beats].T.tolist() == np.array([wanted.lengths, wanted.accepted, wanted.odd]).tolist()
    )
    assert not found[~beat, 1:].any()
