"""The window of ECG around each beat."""

from dataclasses import dataclass

from hwgen.arrays import Floats
from hwgen.chain.steps import ECG_CODES_A_MV, Alarm, IntervalFilter, QrsDetector, Window

LIMIT_MV = 2.0


@dataclass(frozen=True, kw_only=True)
class BeatWindow(Window, tag="BeatWindow"):
    """The ECG around each detected beat, as ``before + after`` sums of ``decimation`` samples.

    The R peak is the first sample of sum number ``before``. A reading is a sum less the mean of
    the sums (rounded down), plus half of ``1 << shift``, ``>> shift``, and held to ``reading``. A
    decision falls due with the window's last sample. It is not judged if a sample of the window
    was railed, had a lead off, reported a noisy beat or came before the reset.
    """

    kind = "beats"
    note = "The chip detects the beats, and cuts and centres their windows."
    features = ("MLII",)
    alarm = Alarm(k=6, n=8)
    intervals = IntervalFilter(any_rhythm=True, shortest=QrsDetector.hold)
    needs_ecg = True

    before: int = 112  # back to the beat before, which shows prematurity
    after: int = 48
    decimation: int = 4
    shift: int = 3

    @property
    def inputs(self) -> int:
        return self.before + self.after

    def values(self) -> list[Floats]:
        millivolts = self.readings * 2**self.shift / self.decimation / ECG_CODES_A_MV
        return [millivolts.clip(-LIMIT_MV, LIMIT_MV)]

    def timing(self, period: int) -> tuple[int, None, int]:
        return self.inputs * self.decimation, None, self.after * self.decimation
