"""The k-of-n alarm."""

import numpy as np

from hwgen.arrays import Ints
from hwgen.chain.steps import Alarm, Flags


def alarm_levels(alarm: Alarm, judged: Flags, classes: Ints) -> Flags:
    """The level after each decision."""
    abnormal = np.append(0, np.cumsum(classes[judged] != 0))
    votes = np.cumsum(judged)
    return np.asarray(abnormal[votes] - abnormal[np.maximum(votes - alarm.n, 0)] >= alarm.k)
