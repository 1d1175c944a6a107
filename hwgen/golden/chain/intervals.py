"""R-R intervals, their ectopic filter, and the check of the signal's quality."""

from dataclasses import dataclass

import numpy as np

from hwgen.arrays import Ints
from hwgen.chain.steps import LONGEST_COUNT, Flags, IntervalFilter, SignalCheck


@dataclass(frozen=True, eq=False, kw_only=True)
class Intervals:
    """One entry a beat, for the interval that it ends."""

    at: Ints
    lengths: Ints
    trusted: Flags
    accepted: Flags
    odd: Flags


def sort_intervals(rules: IntervalFilter, beats: Ints, trusted: Flags) -> Intervals:
    lengths = np.minimum(np.diff(beats, prepend=-LONGEST_COUNT), LONGEST_COUNT)
    possible = trusted & (lengths >= rules.shortest) & (lengths <= rules.longest)
    accepted, usual = possible.copy(), possible.copy()
    if not rules.any_rhythm:
        accepted[possible] = _steady(rules, lengths[possible].tolist())
        earlier = np.append([0, 0, 0], lengths)
        near = [abs(lengths - earlier[back:][: len(lengths)]) <= lengths // 8 for back in range(3)]
        usual &= np.any(near, axis=0)
    odd = ~usual & (lengths <= rules.longest)
    return Intervals(at=beats, lengths=lengths, trusted=trusted, accepted=accepted, odd=odd)


def _steady(rules: IntervalFilter, lengths: list[int]) -> list[bool]:
    reference, unchanged, verdicts = rules.reference, 0, []
    for length in lengths:
        error = length - reference
        unchanged = unchanged + 1 if -2 <= error <= 1 else 0
        steady = abs(error) <= reference // 4
        verdicts.append(steady and unchanged <= rules.frozen)
        if steady:
            reference += error // 2
        else:
            reference += reference // 8 if error > 0 else -(reference // 8)
    return verdicts


def signal_lost(check: SignalCheck, intervals: Intervals, samples: int) -> Flags:
    """One entry for each whole period."""
    periods = np.arange(samples // check.period)
    heard = np.isin(periods, intervals.at[intervals.accepted] // check.period)
    silence = periods - np.maximum.accumulate(np.where(heard, periods, -check.silence))
    odd = np.isin(periods, intervals.at[intervals.odd] // check.period)
    steps = np.select([odd, silence >= check.gap], [check.odd_cost, 1], -1)
    doubt, doubtful, verdicts = check.limit, True, []
    for step in steps.tolist():
        if step > 0 or doubt:
            doubt = min(doubt + step, check.most)
            doubtful = doubt >= (check.limit // 2 if doubtful else check.limit)
        verdicts.append(doubtful)
    return np.array(verdicts, bool) | (silence >= check.silence)


def level_after(levels: Flags, period: int, samples: int) -> Flags:
    """After each sample, a level that starts high and is set with each period's last sample."""
    return np.append(True, levels).repeat(period)[1 : samples + 1]
