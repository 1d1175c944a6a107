"""What every window gets, and what it gives: when decisions fall due, and their readings."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hwgen.arrays import Ints
from hwgen.chain.steps import Flags, Window
from hwgen.golden.chain.intervals import Intervals
from hwgen.rules import Rules


@dataclass(frozen=True, eq=False, kw_only=True)
class Signals:
    """``lost`` has an entry a period, and the other arrays one a sample."""

    intervals: Intervals
    lost: Flags
    ecg: Ints
    spo2: np.ndarray
    spoilt: Flags


@dataclass(frozen=True, eq=False, kw_only=True)
class Due:
    """``readings`` is (judged decisions, inferences, inputs), as indices into the table of codes.

    ``no_signal`` has an entry a sample, and the others one a decision.
    """

    at: Ints
    judged: Flags
    readings: Ints
    no_signal: Flags


# A rule takes the window, its MonitorSpec and the Signals.
WINDOW_MODELS = Rules[Callable[..., Due]]("the chain's golden model", over=Window)
