"""Ten minutes of cleaned, evenly sampled R-R intervals around each minute of a night.

Every row is cleaned and resampled alone, so nothing outside its ten minutes can reach it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from hwgen.arrays import Floats

RATE_HZ = 2
BEFORE_S, AFTER_S = 270, 330  # from the start of the judged minute
TIMES = np.arange(-BEFORE_S * RATE_HZ, AFTER_S * RATE_HZ) / RATE_HZ

_SHORTEST_S, _LONGEST_S = 0.3, 2.5
_NEIGHBOURS = 2  # on each side of an interval, for its median
_LARGEST_STEP = 0.25  # from that median, as a log ratio
_BRIDGED_S = 6.0


@dataclass(frozen=True, eq=False)
class Tachogram:
    """One row a minute, one column for each of ``TIMES``."""

    log_rr: Floats  # straight lines across what was dropped
    known: NDArray[np.bool_]  # false in gaps, and beyond the ends of the recording


def tachogram(beats: Floats, starts: Floats) -> Tachogram:
    """``beats`` rise strictly. Both arguments are in seconds."""
    log_rr = np.zeros((len(starts), len(TIMES)))
    known = np.zeros(log_rr.shape, bool)
    firsts = np.searchsorted(beats, starts - BEFORE_S)
    lasts = np.searchsorted(beats, starts + AFTER_S)
    for row, (start, first, last) in enumerate(zip(starts, firsts, lasts, strict=True)):
        times, values = _plausible_intervals(beats[first:last] - start)
        if len(times) >= 2:
            log_rr[row] = np.interp(TIMES, times, values)
            bridged = np.concatenate([[False], np.diff(times) <= _BRIDGED_S, [False]])
            known[row] = bridged[np.searchsorted(times, TIMES)]
    return Tachogram(log_rr, known)


def _plausible_intervals(beats: Floats) -> tuple[Floats, Floats]:
    """The end times and log lengths of the intervals that no missed or false beat made."""
    # Rounded, so that a night gives one answer whether it comes as times or as intervals.
    lengths = np.diff(beats).round(6)
    possible = (lengths >= _SHORTEST_S) & (lengths <= _LONGEST_S)
    times, values = beats[1:][possible].round(6), np.log(lengths[possible])
    if len(values) <= 2 * _NEIGHBOURS:
        return times[:0], values[:0]
    steady = np.abs(values - median_filter(values, 2 * _NEIGHBOURS + 1)) <= _LARGEST_STEP
    return times[steady], values[steady]
