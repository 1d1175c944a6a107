"""The ports' scales and zero points. The input's also does the work of a leading Affine."""

import math

import numpy as np

from hwgen import graph as g
from hwgen.arrays import Floats
from hwgen.network import Port
from hwgen.network.network import MAX_LABEL_BITS
from hwgen.quantize.analysis.calibration import Calibration
from hwgen.quantize.analysis.coding import (
    Coding,
    collapse,
    cover,
    headroom,
    power_of_two_above,
    repeat,
    widen,
)
from hwgen.tasks import Task

# With a gain of zero, every input has to give the same code.
_DEAF_SCALE = 2.0**300
_LARGEST_ZERO_POINT = 2.0**52
_FEW_SAMPLES = 16
_CEILING_HITS = 20
# Weights that are kept belong to models whose samples are drawn from statistics, without tails.
_TAILS = 1.5


def input_port(
    calibration: Calibration, bits: int, equalisation: tuple[float, ...] = ()
) -> tuple[Port, Coding]:
    """The port, and what its codes mean after the leading Affine."""
    plan, samples = calibration.plan, calibration.samples
    constraint, gain = plan.input_constraint, plan.gain
    whole = calibration.input_range is None and np.array_equal(np.floor(samples), samples)
    ends = np.stack(_range(calibration, bits, whole)) * gain + plan.offset
    if constraint.period % len(gain):
        ends = np.broadcast_to(ends.reshape(-1, 1), (ends.size, len(gain)))
    wanted = cover(ends.min(axis=0), ends.max(axis=0), bits, offset=constraint.offset)

    scale, deaf = wanted.scale, gain == 0
    steepness = np.where(deaf, 1, np.abs(gain))
    if not constraint.allows(len(gain)):
        scale = np.full_like(scale, scale.max())
    if constraint.locked:
        scale = power_of_two_above(scale)
    elif whole and (constraint.allows(len(gain)) or np.ptp(steepness) == 0):
        # Whole numbers that fit, such as a converter's readings, pass without rounding.
        exact = steepness * power_of_two_above(scale / steepness)
        fits = exact <= steepness
        scale = np.where(fits if constraint.allows(len(gain)) else fits.all(), exact, scale)
    elif equalisation and constraint.allows(len(gain)):
        scale = power_of_two_above(scale / equalisation) * equalisation

    origin = np.rint(wanted.offset / scale) * scale
    zero_point = np.rint((plan.offset - origin) / scale)
    zero_point = np.clip(zero_point, -_LARGEST_ZERO_POINT, _LARGEST_ZERO_POINT)
    remainder = plan.offset - scale * zero_point
    port = Port(
        shape=plan.graph.input_shape,
        format=wanted.format,
        scale=collapse(np.where(deaf, _DEAF_SCALE, scale / np.where(deaf, 1, gain))),
        zero_point=collapse(zero_point).astype(np.int64),
    )
    # Readers that can't take the remainder miss by less than half a code.
    offset = remainder if constraint.period % len(gain) == 0 else remainder.mean(keepdims=True)
    offset = offset if constraint.offset else np.zeros(1)
    return port, Coding(collapse(scale), offset, wanted.format)


def output_port(graph: g.Graph, coding: Coding) -> Port:
    scale, offset = coding.scale[:1], coding.offset[:1]
    if not graph.task.decides:
        scale, offset = (repeat(v, graph.output_shape[-1]) for v in (coding.scale, coding.offset))
    zero_point = -np.rint(offset / scale).astype(np.int64)
    return Port(shape=graph.output_shape, format=coding.format, scale=scale, zero_point=zero_point)


def decision_rule(task: Task, output: Port) -> tuple[int | None, int | None]:
    """The Network's ``threshold`` and ``decision_size``. Too many labels get a decision each."""
    if not task.decides:
        return None, 0
    if task.threshold is None:
        return None, None if task.steps == 1 else task.width
    code = math.ceil(task.threshold / output.scale[0]) + int(output.zero_point[0])
    each = task.width if task.width <= MAX_LABEL_BITS else 1
    code = min(max(code, output.format.low), output.format.high + 1)
    return code, None if task.size == 1 else each


def _range(calibration: Calibration, bits: int, whole: bool) -> tuple[Floats, Floats]:
    """Each feature's range in the user's units."""
    plan, extent = calibration.plan, calibration.extents[0]
    least, mean, most = extent.by_channel(len(plan.gain))
    if calibration.input_range is not None:
        low, high = calibration.input_range
        return np.minimum(least, low), np.maximum(most, high)
    factor = headroom(extent.samples, bits) * (_TAILS if plan.keep_weights else 1)
    lows, highs = widen(least, mean, most, factor)
    if extent.samples < _FEW_SAMPLES:
        unseen = np.maximum(np.abs(least), np.abs(most)) * 2 / extent.samples
        lows, highs = lows - unseen, highs + unseen
    elif whole and least.min() >= 0 and (1 << bits) // 2 <= most.max() < 1 << bits:
        # Data that fills a format, such as bytes, is taken to be of that format.
        return np.zeros_like(least), np.full_like(most, (1 << bits) - 1)
    highs = np.where(_is_ceiling(calibration.samples, most), most, highs)
    # Zero is the commonest hard limit, and an unsigned code saves a bit.
    return (np.maximum(lows, 0) if least.min() >= 0 else lows), highs


def _is_ceiling(samples: Floats, most: Floats) -> np.ndarray:
    """For each feature, whether so many samples stop at its greatest value that it is a limit."""
    at_most = samples.reshape(len(samples), -1, len(most)) == most
    hits = at_most.any(axis=1).sum(axis=0)
    return (hits >= max(len(samples) / 10, _CEILING_HITS)) & ~at_most.all(axis=(0, 1))
