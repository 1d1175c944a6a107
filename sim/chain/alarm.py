from functools import partial

import cocotb
import numpy as np
from cocotb.triggers import FallingEdge

from hwgen.chain import Alarm
from hwgen.golden.chain.steps import alarm_levels
from hwgen.rtl.chain.chain import AlarmCounter
from sim.bench import drive, read, start
from sim.ports import Ports

ALARMS = {n: Alarm(k=n, n=n) for n in (1, 64)}
BLOCKS = {f"alarm{n}": partial(AlarmCounter, alarm) for n, alarm in ALARMS.items()}


@cocotb.test()
@cocotb.parametrize(n=list(ALARMS))
async def counts_votes_and_holds_between_them(top, n):
    dut = Ports(top, f"alarm{n}")
    rng = np.random.default_rng(0)
    judged = rng.random(900) < 0.7
    abnormal = rng.random(900) < np.repeat([0.5, 1, 0, 0.9, 0.3, 0.5], 150)
    await start(dut, vote=0)
    found = []
    for vote, value in zip(judged, abnormal, strict=True):
        drive(dut, vote=vote, abnormal=value)
        await FallingEdge(dut.clk)
        found.append(read(dut.alarm))
    assert found == alarm_levels(ALARMS[n], judged, abnormal).tolist()
    assert set(found) == {0, 1}
