"""Data augmentation: a real night with its heart rate and variability rescaled at random.

People differ widely in how far their heart rate swings. With two dozen of them to learn from, a
network would learn who they are. Here the size of the swings and the rate drift at random.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from hwgen.arrays import Floats

_BEATS_A_DRIFT = 1200
# Standard deviations of log factors.
_RATE, _ALL_SWINGS, _SLOW_SWINGS, _RIPPLE = 0.08, 0.7, 0.35, 0.5
_JITTER_S = 8


def vary_night(beats: Floats, starts: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """New beat times, and where the minutes in ``starts`` now begin."""
    log_rr = np.log(np.diff(beats))
    # Missed and false beats keep their size, and take no part in the swings.
    median = np.clip(median_filter(log_rr, 5), np.log(0.3), np.log(2.0))
    clean = np.where(np.abs(log_rr - median) < 0.25, log_rr, median)
    slow, baseline = gaussian_filter1d(clean, 2), gaussian_filter1d(clean, 100)

    def drift(deviation: float) -> Floats:
        knots = np.arange(0, len(log_rr) + _BEATS_A_DRIFT, _BEATS_A_DRIFT)
        return np.interp(np.arange(len(log_rr)), knots, rng.normal(0, deviation, len(knots)))

    shared = drift(_ALL_SWINGS)
    varied = (
        log_rr
        + drift(_RATE)
        + np.expm1(shared + drift(_SLOW_SWINGS)) * (slow - baseline)
        + np.expm1(shared + drift(_RIPPLE)) * (clean - slow)
    )
    moved = np.append(0, np.cumsum(np.exp(varied))).round(2)  # the database's 100 Hz
    jittered = starts + rng.uniform(-_JITTER_S, _JITTER_S, len(starts))
    return np.unique(moved), np.interp(jittered, beats, moved)
