"""Apnea-ECG as the windows of R-R intervals that the signal chain delivers."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.chain import SAMPLE_HZ, MonitorSpec
from hwgen.chain.rhythm import RhythmWindow
from hwgen.datasets import apnea
from hwgen.datasets.apnea.rr import ApneaNights, read_night
from hwgen.datasets.base import Windows
from hwgen.datasets.sensor_samples import beat_samples, read_sensors, sample_count, takes_ecg
from hwgen.datasets.signals import SignalDataset
from hwgen.formats.registry import open_recording
from hwgen.formats.wfdb.files import WfdbRecord
from hwgen.golden.chain import sense
from hwgen.golden.chain.rhythm import rhythm_readings, rhythm_windows
from hwgen.golden.chain.steps import (
    Due,
    Intervals,
    Signals,
    pulse_beats,
    signal_lost,
    sort_intervals,
)

WINDOW = RhythmWindow()
_SPEC = MonitorSpec(front_end=WINDOW, codes=WINDOW.readings, alarm=WINDOW.alarm)
_VALUES = WINDOW.values()[0]
POINTS_HZ = SAMPLE_HZ / _SPEC.check.period


class ApneaWindows(ApneaNights, SignalDataset):
    name = "apnea-windows"
    # The settings of the steps in hwgen.chain are part of this version.
    version = 1
    channels = WINDOW.features
    samples = WINDOW.points
    stationary = True

    def minutes(self, record: Path, starts: Floats) -> Floats:
        found = WfdbRecord(record).beats()
        return minute_windows(found.beats, found.seconds, starts)

    def varied_minutes(self, beats: Floats, starts: Floats) -> Floats:
        """At any start, and whatever the signal check would say."""
        intervals = _sort(beat_samples(beats))
        points = int(beats[-1] * POINTS_HZ)
        readings = rhythm_readings(WINDOW, _SPEC, intervals, points)
        values = np.append(_VALUES[readings - WINDOW.reading.low], np.nan)
        rows = np.rint(starts * POINTS_HZ).astype(np.int64)[:, None] - WINDOW.before
        rows = rows + np.arange(WINDOW.points)
        rows[(rows < 0) | (rows > points)] = points
        # Single precision, because training keeps a dozen copies of every night.
        return np.asarray(values.astype(np.float32)[rows][:, None, :, None])

    def read_recording(self, path: Path, ignore_columns: Sequence[str] = ()) -> Windows | None:
        if (recording := open_recording(path, "beats")) and takes_ecg(recording):
            samples, notes = read_sensors(WINDOW, path)
            starts = apnea.minute_starts(len(samples) / SAMPLE_HZ)
            x = _by_minute(sense(_SPEC, samples).due, starts)
            notes += (f"{path.name}: the monitor's QRS detector found the beats.",)
        elif found := read_night(path, ignore_columns, WINDOW.points):
            starts, notes = apnea.minute_starts(found.seconds), found.notes
            x = minute_windows(found.beats, found.seconds, starts)
        else:
            return None
        return Windows(x=x[:, None], start_s=starts, notes=notes)


def minute_windows(beats_s: Floats, seconds: float, starts: Floats) -> Floats:
    """(minutes, 1, points, 1), with NaN where a monitor that starts with the night has no signal.

    This is ``sense`` for a strap, without an array entry for every sample.
    """
    beats = beat_samples(beats_s)
    intervals = _sort(beats)
    lost = signal_lost(_SPEC.check, intervals, sample_count(beats, seconds))
    none = np.empty(0, np.int64)
    signals = Signals(intervals=intervals, lost=lost, ecg=none, spo2=none, spoilt=none > 0)
    return _by_minute(rhythm_windows(WINDOW, _SPEC, signals), starts)


def _sort(pulses: Ints) -> Intervals:
    beats = pulse_beats(_SPEC.pulse, pulses)
    return sort_intervals(_SPEC.intervals, beats, np.ones(len(beats), bool))


def _by_minute(due: Due, starts: Floats) -> Floats:
    first_points = (due.at[due.judged] + 1) // _SPEC.check.period - WINDOW.points
    row_of = {minute: row for row, minute in enumerate((first_points + WINDOW.before).tolist())}
    rows = [row_of.get(round(start / 60) * WINDOW.stride, -1) for start in starts.tolist()]
    windows = np.vstack([_VALUES[due.readings[:, 0]], np.full(WINDOW.points, np.nan)])
    return windows[rows][:, None, :, None]
