"""Requantisation: from a step's exact sums to its output codes, by range, activation and format."""

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from hwgen import graph as g
from hwgen.arrays import Floats
from hwgen.network import Format, Piecewise
from hwgen.network.formats import MAX_BITS
from hwgen.quantize.analysis.calibration import Extent
from hwgen.quantize.analysis.coding import Coding, cover, headroom, power_of_two_above, widen
from hwgen.quantize.analysis.plan import Step
from hwgen.quantize.lower.curves import CURVES, IntegerCurve, coarsen

# A saturated output can tie with another, so outputs reach far beyond what calibration saw.
OUTPUT_HEADROOM = 4.0
# A running sum goes furthest on inputs that hold still, which samples may lack.
_SUM_HEADROOM = 1.5
_DORMANT_SHARE = 0.2
_FEW_SAMPLES = 16


@dataclass(frozen=True, eq=False)
class Requantisation:
    """``wanted.scale`` is the finest scale for the shifted sums. Any coarser one will do."""

    step: Step
    wanted: Coding
    curve: IntegerCurve | None = None

    def finish(self, scale: Floats, offset: Floats) -> tuple[Piecewise | None, Coding]:
        """The activation for shifted sums of this scale, and the meaning of the output codes."""
        format, activation = self.wanted.format, self.step.activation
        if self.curve is not None:
            lost = max(round(math.log2(scale[0] / self.wanted.scale[0])), 0)
            step = np.array([2.0**-self.curve.output_fraction])
            return coarsen(self.curve.piecewise, lost), Coding(step, np.zeros(1), format)
        if isinstance(activation, g.Relu):
            return _relu(activation, float(scale[0]), format), Coding(scale, offset, format)
        return None, Coding(scale, offset, format)


def plan_requantisation(
    step: Step, extent: Extent, bits: int, sigmoid: str, period: int, signed_sums: bool = True
) -> Requantisation:
    if step.curve:
        curve = CURVES[step.curve](step.curve, bits, sigmoid)
        scale = np.array([2.0**-curve.input_fraction])
        return Requantisation(step, Coding(scale, np.zeros(1), curve.format), curve)

    least, mean, most = extent.by_channel(period)
    factor = OUTPUT_HEADROOM if step.final else headroom(extent.samples, bits)
    low, high = widen(least, mean, most, factor)
    if extent.samples < _FEW_SAMPLES:
        unseen = max(np.abs(least).max(), np.abs(most).max()) / extent.samples
        low, high = low - unseen, high + unseen
    if not signed_sums:
        low = np.maximum(low, 0)
    if isinstance(relu := step.activation, g.Relu):
        # A channel that was dead in calibration still gets some range.
        high = np.maximum(high, relu.threshold + _DORMANT_SHARE * (most - least))
        kink = np.clip(relu.threshold, low, high)
        values = step.activate(np.stack([low, kink, np.nextafter(kink, np.inf), high]))
        low, high = values.min(axis=0), values.max(axis=0)
    offset = step.constraint.offset and isinstance(step.node, g.Linear)
    return Requantisation(step, cover(low, high, bits, offset=offset))


def plan_state(
    maker: Step, extents: Sequence[Extent], bits: int, sigmoid: str, running_sum: bool
) -> Requantisation:
    """One power of two for a state. ``extents`` are those of all that share its format."""
    extent = reduce(operator.or_, extents)
    extent = replace(extent, total=extent.total / len(extents), samples=extents[0].samples)
    requant = plan_requantisation(maker, extent, bits, sigmoid, period=1)
    scale = power_of_two_above(requant.wanted.scale * (_SUM_HEADROOM if running_sum else 1))
    return replace(requant, wanted=replace(requant.wanted, scale=scale))


def _relu(relu: g.Relu, scale: float, format: Format) -> Piecewise | None:
    """The ReLU as a Piecewise, at one scale in and out. None if saturation alone does it."""
    far = 1 << (MAX_BITS - 2)
    cap = far if relu.max_value is None else round(min(relu.max_value / scale, far))
    if not (relu.negative_slope or relu.threshold or format.signed) and cap >= format.high:
        return None
    threshold = relu.threshold / scale
    first = math.floor(min(max(threshold, -far), far)) + 1
    steepness = abs(relu.negative_slope)
    shift = min(format.bits + max(-math.frexp(steepness)[1], 0), 24) if steepness else 0
    slope = round(relu.negative_slope * 2**shift)
    while shift and slope % 2 == 0:
        slope, shift = slope // 2, shift - 1

    breaks, slopes, offsets = [first], [slope], [round(-slope * threshold) + (1 << shift >> 1)]
    if cap > first:
        slopes.append(1 << shift)
        offsets.append(0)
    if cap < format.high or cap <= first:
        breaks += [cap] if cap > first else []
        slopes.append(0)
        offsets.append(min(cap, format.high) << shift)
    depth = max(-format.low, format.high) / steepness if steepness else 1
    reach = Format.holding(max(min(first - math.ceil(depth), -1), -far), max(format.high, first))
    return Piecewise(
        kind="leaky relu" if slope else "thresholded relu" if relu.threshold else "capped relu",
        input=replace(reach, signed=True),
        breaks=tuple(breaks),
        slopes=tuple(slopes),
        offsets=tuple(offsets),
        shift=shift,
    )
