"""The window of SpO2 readings and R-R intervals."""

import math
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.chain.steps import LONGEST_COUNT, SAMPLE_HZ, Window
from hwgen.errors import InputError
from hwgen.network import Network


@dataclass(frozen=True, kw_only=True)
class OximetrySegments(Window, tag="OximetrySegments"):
    """``pairs`` of SpO2 and R-R interval from the first ``pairs`` seconds of each ``seconds``.

    A sample is an artefact if it is below ``lowest`` or above 100, or over ``step`` from the sample
    before, which is 0 after a reset. A second's reading is four times the mean of its other
    samples, rounded down. A second with none repeats the segment's last reading, or takes its
    first. A segment with over a tenth of artefacts is dropped.

    Of the first 255 intervals that end in the segment, one is dropped if it lies over a fifth from
    the mean of the five around it, which at the ends are the first or last five. The first
    ``pairs`` of the rest are used, and a segment with fewer is dropped.

    A decision falls due with the segment's last sample. It is class 1 if the sum of the scores is
    ``threshold`` or more. There is no signal until a segment is kept, after one that was dropped,
    and after a second that had only artefacts, until the next segment is kept.
    """

    kind = "oximetry"
    note = "The chip cleans SpO2 and R-R intervals, and averages each segment's scores."
    features = ("spo2_pct", "rr_s")
    needs_spo2 = True
    # The intervals' readings follow those of the saturation in the table of codes.
    saturations: ClassVar[int] = 512

    threshold: int
    second: int = SAMPLE_HZ
    pairs: int = 30
    seconds: int = 60
    lowest: int = 50
    step: int = 4

    @classmethod
    def for_network(cls, network: Network) -> Self:
        if network.threshold is None:
            raise InputError(
                "A segment's mean score decides, and a spiking network has no such score. "
                "Leave out --spiking or --monitor."
            )
        half = 0.5 / float(network.output.scale[0]) + int(network.output.zero_point[0])
        return cls(threshold=math.ceil(cls.pairs * half))

    @property
    def inputs(self) -> int:
        return 2

    @property
    def inferences(self) -> int:
        return self.pairs

    @property
    def score_threshold(self) -> int:
        return self.threshold

    @property
    def readings(self) -> Ints:
        return np.append(np.arange(self.saturations), np.arange(LONGEST_COUNT + 1))

    def values(self) -> list[Floats]:
        return [np.arange(self.saturations) / 4, np.arange(LONGEST_COUNT + 1) / SAMPLE_HZ]

    def timing(self, period: int) -> tuple[int, int, int]:
        return self.pairs * self.second, self.seconds * self.second, self.pairs * self.second
