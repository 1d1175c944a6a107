"""The chain from a sensor to an alarm, around a network. Data only.

Time is counted in samples, at ``SAMPLE_HZ``. The docstrings define what each stage computes, and
``>>`` rounds down.
"""

from dataclasses import dataclass, field, fields, replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from hwgen.arrays import Ints
from hwgen.network.formats import Format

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
    """Sorts the intervals between beats.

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
class RhythmWindow:
    """The last ``points`` of the evenly sampled R-R interval, every ``stride`` points.

    The last accepted interval is held, from its own sample on, and is the filter's first
    ``reference`` before that. A point is the sum over one ``SignalCheck.period``, ``>> shift``. Its
    reading is ``point - (baseline >> baseline_shift)``, which is then added to the baseline, and
    is held to ``reading``. The baseline starts where that first reference reads 0.

    A decision falls due with every ``stride``-th point. There is no signal until the window is
    full. The decision is about the minute that starts ``before`` points into the window.
    """

    kind: ClassVar[str] = "rhythm"
    reading: ClassVar[Format] = Format(9, True)

    points: int = 600
    stride: int = 120
    before: int = 240
    shift: int = 7
    baseline_shift: int = 4

    @property
    def inputs(self) -> int:
        return self.points

    @property
    def readings(self) -> Ints:
        return np.arange(self.reading.low, self.reading.high + 1)


@dataclass(frozen=True, kw_only=True)
class BeatWindow:
    """The ECG around each detected beat, as ``before + after`` sums of ``decimation`` samples.

    The R peak is the first sample of sum number ``before``. A reading is a sum less the mean of
    the sums (rounded down), plus half of ``1 << shift``, ``>> shift``, and held to ``reading``. A
    decision falls due with the window's last sample. It is not judged if a sample of the window
    was railed, had a lead off, reported a noisy beat or came before the reset.
    """

    kind: ClassVar[str] = "beats"
    reading: ClassVar[Format] = Format(9, True)

    before: int = 112
    after: int = 48
    decimation: int = 4
    shift: int = 3

    @property
    def inputs(self) -> int:
        return self.before + self.after

    @property
    def readings(self) -> Ints:
        return np.arange(self.reading.low, self.reading.high + 1)


@dataclass(frozen=True, kw_only=True)
class OximetrySegments:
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

    kind: ClassVar[str] = "oximetry"
    # The intervals' readings follow those of the saturation in the table of codes.
    saturations: ClassVar[int] = 512

    threshold: int
    second: int = SAMPLE_HZ
    pairs: int = 30
    seconds: int = 60
    lowest: int = 50
    step: int = 4

    @property
    def inputs(self) -> int:
        return 2

    @property
    def readings(self) -> Ints:
        return np.append(np.arange(self.saturations), np.arange(LONGEST_COUNT + 1))


FrontEnd = RhythmWindow | BeatWindow | OximetrySegments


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


@dataclass(frozen=True, eq=False, kw_only=True)
class MonitorSpec:
    """``codes`` has the network's input code for each of the front end's ``readings``.

    A decision is judged only if there is a signal after the sample that makes it due.
    """

    front_end: FrontEnd
    codes: Ints
    alarm: Alarm
    detector: QrsDetector = field(default_factory=QrsDetector)
    pulse: PulseInput = field(default_factory=PulseInput)
    intervals: IntervalFilter = field(default_factory=IntervalFilter)
    check: SignalCheck = field(default_factory=SignalCheck)

    def __post_init__(self) -> None:
        if self.codes.shape != self.front_end.readings.shape:
            raise ValueError(f"The front end needs {len(self.front_end.readings)} codes")


@dataclass(frozen=True, eq=False, kw_only=True)
class Samples:
    """What the sensors deliver, one entry a sample."""

    ecg: NDArray[np.int16]
    pulse: Flags
    spo2: NDArray[np.uint8]
    lead_off: Flags
    use_pulse: Flags

    def __post_init__(self) -> None:
        if {getattr(self, entry.name).shape for entry in fields(self)} != {(len(self.ecg),)}:
            raise ValueError("Every sensor needs one entry a sample")

    def __len__(self) -> int:
        return len(self.ecg)

    @classmethod
    def silent(cls, count: int, *, use_pulse: bool = False) -> "Samples":
        return cls(
            ecg=np.zeros(count, np.int16),
            pulse=np.zeros(count, bool),
            spo2=np.zeros(count, np.uint8),
            lead_off=np.zeros(count, bool),
            use_pulse=np.full(count, use_pulse),
        )

    def cut(self, start: int, stop: int | None) -> "Samples":
        return replace(self, **{f.name: getattr(self, f.name)[start:stop] for f in fields(self)})


@dataclass(frozen=True, eq=False, kw_only=True)
class Decisions:
    """``at`` is the sample that made each due, and ``alarm`` the level after it.

    A score is the network's last output code, summed over the decision's inferences. Class and
    score are 0 where a decision is not judged.
    """

    at: Ints
    judged: Flags
    classes: Ints
    scores: Ints
    alarm: Flags

    def __len__(self) -> int:
        return len(self.at)


@dataclass(frozen=True, eq=False, kw_only=True)
class Trace:
    """``no_signal`` is the level after each sample, and ``beats`` are the samples with a beat."""

    decisions: Decisions
    no_signal: Flags
    beats: Ints
