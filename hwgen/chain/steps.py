"""The steps that every signal chain has, and the interface of its window.

Time is counted in samples, at ``SAMPLE_HZ``. The docstrings in this package define what each step
computes, and ``>>`` rounds down.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from hwgen.arrays import Floats, Ints
from hwgen.network import Format, Network
from hwgen.rules import Operation

Flags = NDArray[np.bool_]

SAMPLE_HZ = 360
ECG = Format(12, True)
ECG_CODES_A_MV = 200
SPO2 = Format(8, False)
# An interval saturates here, and the first one after a reset has this length.
LONGEST_COUNT = 1023
MOST_VOTES = 64


@dataclass(frozen=True, kw_only=True)
class QrsDetector:
    """Finds beats in the ECG, each ``delay`` samples after its R peak.

    The filter sums ``boxes[i]`` samples and subtracts the sample ``combs[i]`` back, one after the
    other, from a history of zeros. The height is its output ``>> shift``, with a negative one's
    bits inverted, held to ``height_bits``. The first ``warm_up`` heights are 0.

    A peak is the first greatest height since the last peak was judged, and is judged once ``hold``
    more samples haven't passed it. The background is then the sum of the last ``background``
    heights, divided by their number. The peak is a beat if it is above ``floor``, above
    ``(level >> 2) + background``, and, when judged under ``t_wave`` samples after the last beat,
    above ``level >> 1``. A beat adds ``(peak - level) >> 3`` to the level, which starts at 0. From
    ``overdue`` samples after the last beat, any other peak adds ``-level >> 3``.

    A beat stands out if it is above four times the background, rounded down after multiplying. It
    is noisy if it is ``faint`` or less, or if it doesn't stand out. A single ventricular beat
    often doesn't, so it is excused by a beat that stood out under ``overdue`` samples before. A
    sample is railed from ``rail`` up, and below ``-rail``. Samples with ``use_pulse`` pass the
    detector by.
    """

    boxes: tuple[int, int] = (6, 7)
    combs: tuple[int, int] = (12, 12)
    shift: int = 5
    height_bits: int = 11
    warm_up: int = 64
    hold: int = 84
    background: int = 256
    floor: int = 11
    faint: int = 31
    t_wave: int = 128
    overdue: int = 384
    rail: int = 1920

    @property
    def delay(self) -> int:
        return (sum(self.boxes) - len(self.boxes) + sum(self.combs) + 1) // 2 + self.hold


@dataclass(frozen=True, kw_only=True)
class PulseInput:
    """A beat is a high sample after ``quiet`` low ones. Bounce and hum never stay low that long."""

    quiet: int = 15


@dataclass(frozen=True, kw_only=True)
class IntervalFilter:
    """Classifies the intervals between beats, and filters out ectopic ones.

    One is possible if it is ``shortest`` to ``longest`` samples long and its beat is trusted. A
    beat is not trusted if it is noisy, or if a sample since the beat before, its own included, was
    railed or had a lead off.

    The ectopic filter keeps a ``reference``. A possible interval within ``reference >> 2`` of it
    is steady, and adds ``(interval - reference) >> 1``. Any other possible one moves it by
    ``reference >> 3`` towards itself. A steady interval is accepted, unless it and the ``frozen``
    possible ones before it each lay -2 to 1 from the reference: no heart is that regular.

    An interval is odd unless it is over ``longest``, or is possible and lies within an eighth of
    itself (``>> 3``) from one of the three intervals before it. Bigeminy, trigeminy and missed
    beats repeat like that, and false beats seldom do.

    With ``any_rhythm`` every possible interval is accepted, and none of them is odd.
    """

    shortest: int = 108
    longest: int = 900
    reference: int = 300
    frozen: int = 31
    any_rhythm: bool = False


@dataclass(frozen=True, kw_only=True)
class SignalCheck:
    """Decides at the end of each ``period`` samples whether the signal is lost.

    The silence is the number of periods since the last one with an accepted interval. The doubt
    rises by ``odd_cost`` in a period with an odd interval, else by 1 if the silence is ``gap`` or
    more, and otherwise falls by 1. It stays within 0 and ``most``. The signal is lost while the
    silence is ``silence`` or more, and from a doubt of ``limit`` until it is below half of that.
    After a reset the silence is ``silence``, the doubt is ``limit``, and the signal is lost.
    """

    period: int = 180
    gap: int = 8
    silence: int = 20
    odd_cost: int = 3
    limit: int = 64
    most: int = 191


@dataclass(frozen=True, kw_only=True)
class Alarm:
    """High while ``k`` of the last ``n`` judged decisions are not class 0.

    A decision that is not judged leaves it as it is.
    """

    k: int
    n: int

    def __post_init__(self) -> None:
        if not 1 <= self.k <= self.n <= MOST_VOTES:
            raise ValueError(f"An alarm needs 1 <= k <= n <= {MOST_VOTES}, not {self.k}, {self.n}")


class Window(Operation, ABC):
    """The step that makes the network's inputs, and says when a decision falls due."""

    kind: ClassVar[str]  # its name in recipes and reports
    note: ClassVar[str]  # for the report
    features: ClassVar[tuple[str, ...]]  # those of a model that can read it
    alarm: ClassVar[Alarm] = Alarm(k=3, n=5)  # unless the user chooses one
    intervals: ClassVar[IntervalFilter] = IntervalFilter()
    needs_ecg: ClassVar[bool] = False  # if so, a strap's pulse is ignored
    needs_spo2: ClassVar[bool] = False
    reading: ClassVar[Format] = Format(9, True)

    @classmethod
    def for_network(cls, network: Network) -> Self:
        return cls()

    @property
    @abstractmethod
    def inputs(self) -> int:
        """The readings of one inference."""

    @property
    def inferences(self) -> int:
        """Those of one decision."""
        return 1

    @property
    def score_threshold(self) -> int | None:
        """The sum of scores from which a decision is class 1. None takes the network's class."""
        return None

    @property
    def readings(self) -> Ints:
        """Every possible reading, in the order of the table of codes."""
        return np.arange(self.reading.low, self.reading.high + 1)

    @abstractmethod
    def values(self) -> list[Floats]:
        """What the network reads for each of the ``readings``, split up by ``features``."""

    @abstractmethod
    def timing(self, period: int) -> tuple[int, int | None, int]:
        """In samples: its length, its hop, and the time from what it judges to the decision.

        A window around each beat has no hop. ``period`` is the ``SignalCheck``'s.
        """
