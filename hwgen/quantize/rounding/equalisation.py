"""Channel equalisation: input scales at which the first layer's weights round well.

Later layers can hardly undo that layer's errors. But the port may give each input any scale, and
each output has one too. Simulated annealing finds, within an octave, those that suit the grid.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hwgen.arrays import Floats
from hwgen.quantize.analysis.coding import power_of_two_above
from hwgen.quantize.schemes import Scheme

PHASES = 128
_SWEEPS = 800
_COLD_SWEEPS = 10
# The first and last temperature, in the mean cost of one output.
_HEAT = (3, 0.05)


def equalise_channels(weights: Floats, importance: Floats, scheme: Scheme) -> Floats:
    """A factor from 1 to 2 for each input channel. The arrays are (taps, inputs, outputs)."""
    peak = np.abs(weights).max(axis=(0, 1))
    units = power_of_two_above(np.where(peak > 0, peak, 1) * 2 / scheme.top)
    phases = 2 ** (np.arange(PHASES) / PHASES)
    aims = (weights / units)[..., None] * phases
    misses = (scheme.nearest(aims) - aims) / phases * units[:, None]
    costs = (importance[..., None] * misses**2).sum(axis=0)
    # Entry [i, o, a, b] is the cost of weight (i, o) at the sum of phases a and b.
    table = sliding_window_view(np.concatenate([costs, costs], axis=2), PHASES, axis=2)
    i, o = np.indices(costs.shape[:2])
    rng, rows = np.random.RandomState(0), np.zeros(len(costs), np.int64)

    def draw(options: Floats, heat: float) -> np.ndarray:
        return (options - heat * rng.gumbel(size=options.shape)).argmin(axis=1)

    heats = costs.sum(axis=0).min(axis=1).mean() * np.geomspace(*_HEAT, _SWEEPS)
    for heat in np.append(heats, np.zeros(_COLD_SWEEPS)):
        columns = draw(table[i, o, rows[:, None]].sum(axis=0), heat)
        rows = draw(table[i, o, columns].sum(axis=1), heat)
    return phases[rows]
