import cocotb
import numpy as np
import pytest
from cocotb.triggers import FallingEdge

from hwgen.chain import Alarm
from hwgen.golden.chain.alarm import alarm_levels
from hwgen.rtl.chain.alarm import AlarmCounter
from sim.bench import drive, parameter, read, simulate, start


@cocotb.test()
async def counts_votes_and_holds_between_them(dut):
    rng = np.random.default_rng(0)
    judged = rng.random(900) < 0.7
    abnormal = rng.random(900) < np.repeat([0.5, 1, 0, 0.9, 0.3, 0.5], 150)
    await start(dut, vote=0)
    found = []
    for vote, value in zip(judged, abnormal, strict=True):
        drive(dut, vote=vote, abnormal=value)
        await FallingEdge(dut.clk)
        found.append(read(dut.alarm))
    alarm = Alarm(k=parameter("k"), n=parameter("n"))
    assert found == alarm_levels(alarm, judged, abnormal).tolist()
    assert set(found) == {0, 1}


@pytest.mark.parametrize(("k", "n"), [(1, 1), (64, 64)])
def test_alarm(k, n, tmp_path):
    assert simulate(AlarmCounter(Alarm(k=k, n=n)), __file__, tmp_path, k=k, n=n) == 1
