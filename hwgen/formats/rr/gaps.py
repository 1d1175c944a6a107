"""Where a monitor lost beats, from the time stamps beside its R-R intervals.

A stamp's offset from the summed intervals is the time lost so far, plus a delay. Beats that are
sent in packets, stamped late, or stamped to the minute have a delay that comes and goes. Lost time
stays. So a gap is a step in the offsets' lower envelope, which running minima give, as in
clock-offset estimation. Of rows that share a stamp, only the last is taken.
"""

from dataclasses import dataclass

import numpy as np

from hwgen.arrays import Floats, Ints

_ENVELOPE = 300  # stamps
_STEP_SPREAD = 10  # stamps over which a rough clock's envelope may rise before a gap
_LEAST_GAP_S = 0.25
_EXACT_S = 0.05
_LEAST_OVERLAP_S = 2.0
_LATEST_STAMP_S = 30.0
_SETTLING = 5  # stamps at the start, which may all be late


@dataclass(frozen=True, eq=False, kw_only=True)
class Gaps:
    """``seconds`` were lost before each of the ``rows``. Less than ``least_s`` doesn't show.

    ``first_s`` is the first interval's start on the clock, and ``spacing_s`` the usual time
    between stamps. ``drift_s`` is what the clock gained on the intervals and the gaps.
    ``overlap`` is the first row that is too early, if there is one, and by how many seconds.
    """

    rows: Ints
    seconds: Floats
    least_s: float
    first_s: float
    spacing_s: float
    drift_s: float
    overlap: tuple[int, float] | None


def last_of_bunches(times: Floats, intervals: Floats) -> Ints:
    """The rows after which the clock moves on, and the very last."""
    return np.flatnonzero(np.append(np.diff(times) > np.median(intervals) / 4, True))


def find_gaps(times: Floats, intervals: Floats) -> Gaps:
    from scipy.ndimage import median_filter

    before = np.cumsum(intervals) - intervals
    # A row's time may be that of its interval's end, or of its start.
    every = min((times - intervals - before, times - before), key=lambda o: abs(np.diff(o)).sum())
    stamped = last_of_bunches(times, intervals)
    offsets = every[stamped]
    smooth = median_filter(offsets, 3, mode="nearest")  # one stamp that is early is no gap
    envelope = _lower_envelope(smooth)
    jitter = float(np.quantile(np.abs(offsets - envelope), 0.9))
    spacing = _spacing(times[stamped], before[stamped])
    exact = jitter < _EXACT_S and spacing < 1.5 * np.median(intervals)
    least = max(2 * jitter, _LEAST_GAP_S if exact else np.median(intervals) * 1.25)

    rises = np.diff(envelope)
    steps = rises > least
    # The last stamps have nothing after them to show that they are late.
    unsure = 0 if exact else spacing
    steps[-2:] &= rises[-2:] > least + max(unsure, (offsets - envelope).max())
    # Before a gap, a coarse clock's last bunch is only part full.
    steps[:-1] &= ~(steps[1:] & (rises[:-1] <= least + unsure) & (not exact))
    found = np.flatnonzero(steps)
    since = np.maximum(found - _STEP_SPREAD * (not exact), np.append(0, found + 1)[:-1])
    seconds = envelope[found + 1] - envelope[since]
    settled = max(len(envelope) - 1 - 2 * (not exact), *(found[-1:] + 1), 0)
    return Gaps(
        rows=stamped[found] + 1,
        seconds=seconds,
        least_s=float(least),
        first_s=float(envelope[0]) if exact or envelope[0] > least + spacing else 0.0,
        spacing_s=float(spacing),
        drift_s=float(envelope[settled] - envelope[0] - seconds.sum()),
        overlap=_first_overlap(times, stamped, smooth, max(least, _LEAST_OVERLAP_S)),
    )


def _spacing(times: Floats, summed: Floats) -> float:
    """Gaps lengthen only the clock's steps. In a short file, the last bunch shortens the sums'."""
    if len(times) < 2:
        return float(summed[-1])
    return float(max(np.median(np.diff(summed)), np.diff(times).min()))


def _lower_envelope(offsets: Floats) -> Floats:
    """The minimum of what follows keeps a rise sharp, and that of what precedes keeps a fall."""
    ahead, behind = _running_minimum(offsets[::-1])[::-1], _running_minimum(offsets)
    behind[:_STEP_SPREAD] = offsets[:_STEP_SPREAD].min()  # the first stamps may be late
    return np.maximum(ahead, behind)


def _running_minimum(values: Floats) -> Floats:
    """Of each value and those before it."""
    from scipy.ndimage import minimum_filter1d

    shift = (_ENVELOPE - 1) // 2
    return np.asarray(minimum_filter1d(values, _ENVELOPE, mode="nearest", origin=shift))


def _first_overlap(
    times: Floats, stamped: Ints, offsets: Floats, least_s: float
) -> tuple[int, float] | None:
    """After a late stamp the offset returns to its level. It never sinks below it."""
    steps = np.diff(times)
    for row in np.flatnonzero(steps < -_LATEST_STAMP_S)[:1]:
        return int(row) + 1, float(-steps[row])
    sunk = _running_minimum(offsets)[:-1] - offsets[1:]
    sunk[:_SETTLING] = 0
    for at in np.flatnonzero(sunk > least_s)[:1]:
        return int(stamped[at + 1]), float(sunk[at])
    return None
