"""A float Linear to an integer one: per-channel scales, rounded weights, bias and shifts."""

from dataclasses import dataclass

import numpy as np

from hwgen import graph as g
from hwgen.arrays import Floats
from hwgen.network import Linear, Meaning
from hwgen.network.layers import MAX_SHIFT
from hwgen.quantize.analysis.coding import (
    Coding,
    collapse,
    from_groups,
    per_input,
    power_of_two_above,
    repeat,
    to_groups,
)
from hwgen.quantize.lower.requantisation import Requantisation
from hwgen.quantize.rounding.exact import exact_units, whole_sizes
from hwgen.quantize.rounding.gptq import Moments, choose_units, corrected_bias, round_gptq
from hwgen.quantize.schemes import LADDER, Codebook, Paper, Scheme
from hwgen.quantize.schemes.fixed import PAPER_STEP

# One channel with large weights may cost the others their curve's input bits down to this step.
_COARSEST_CURVE_STEP = 2.0**-6


@dataclass(frozen=True, eq=False)
class Problem:
    """A Linear as seen from its input's codes: ``weights`` (in groups) and ``bias`` act on those.

    With ``free``, each output channel may have any scale. Otherwise they share a power of two.
    A codebook, ``book``, takes the place of the scheme that the layer is solved for.
    """

    node: g.Linear
    source: Coding
    requant: Requantisation
    free: bool
    weights: Floats
    bias: Floats
    moments: Moments | None = None
    book: Codebook | None = None
    fine_scales: bool = False

    @property
    def wanted(self) -> Floats:
        scale = self.requant.wanted.scale
        scale = scale if self.free else power_of_two_above(scale.max(keepdims=True))
        return repeat(scale, len(self.bias)).reshape(len(self.weights), 1, -1)

    @property
    def finest(self) -> Floats:
        """Finer units would widen the sums for weights too small to move an output code."""
        bits = self.source.format.bits + 6 + self.weights.shape[1].bit_length() // 2
        return self.wanted * 2.0 ** -min(bits, MAX_SHIFT - 8)


@dataclass(frozen=True, eq=False)
class Solution:
    """Real weights are ``whole * units``."""

    whole: Floats
    units: Floats
    bias: Floats
    scheme: Scheme


def solve_fitted(problem: Problem, scheme: Scheme) -> Solution:
    """GPTQ with bias correction."""
    moments, scheme = problem.moments, problem.book or scheme
    assert moments is not None
    kept = (problem.weights != 0).astype(np.float64)
    # Fine scales are for weights that will be rounded again, from their exact values.
    weights = problem.weights + moments.correction * kept * (not problem.fine_scales)
    units = fit_units(problem, weights, moments.variance, scheme)
    whole = round_gptq(weights / units, kept, moments, scheme)
    bias = corrected_bias(problem.bias, problem.weights - whole * units, moments)
    return Solution(whole, units, bias, scheme)


def solve_gain(problem: Problem) -> Solution:
    """The fewest terms that keep one weight a channel within half an output code."""
    fine = (scheme for scheme in LADDER if gain_error(problem, scheme) <= 1)
    return _round_gain(problem, problem.book or next(fine, LADDER[-1]))


def gain_error(problem: Problem, scheme: Scheme) -> float:
    """The most that rounding the gains moves an output, in half codes."""
    solution = _round_gain(problem, scheme)
    error = np.abs(problem.weights - solution.whole * solution.units)
    return float((error * (2 << problem.source.format.bits) / problem.wanted).max())


def _round_gain(problem: Problem, scheme: Scheme) -> Solution:
    variance = np.full(problem.weights.shape, 4.0**problem.source.format.bits)
    units = fit_units(problem, problem.weights, variance, scheme)
    return Solution(scheme.nearest(problem.weights / units), units, problem.bias, scheme)


def solve_kept(problem: Problem, scheme: Scheme) -> Solution:
    """Weights by the paper's rule, or as they are."""
    node, finest = problem.node, problem.finest
    if isinstance(scheme, Paper):
        whole = scheme.truncate(to_groups(node.weights, node.groups))
        units = np.full_like(finest, PAPER_STEP * problem.source.scale[0])
        carried = (whole * per_input(node, problem.source.offset)).sum(axis=1).ravel()
        return Solution(whole, units, (scheme.truncate(node.bias) + carried) * PAPER_STEP, scheme)
    if (book := problem.book) is not None:
        unit = exact_units(problem.weights.reshape(1, -1)).item() or problem.wanted.max()
        units = np.full_like(finest, unit / book.factor_for(whole_sizes(node.weights)))
        return Solution(np.rint(problem.weights / units), units, problem.bias, book)
    # A unit as fine as the output, where the exponents allow, keeps the bias precise.
    peak = np.abs(problem.weights).max(axis=1, keepdims=True)
    exact = exact_units(problem.weights)
    roomy = np.maximum(power_of_two_above(np.maximum(peak, finest) / 64), problem.wanted)
    units = np.where(exact > 0, np.minimum(exact, roomy), problem.wanted)
    units = np.maximum(units, problem.wanted * 2.0 ** (8 - MAX_SHIFT))
    return Solution(np.rint(problem.weights / units), units, problem.bias, scheme)


def build_linear(problem: Problem, solution: Solution) -> tuple[Linear, Floats, Coding]:
    """The layer, the scale of its shifted sums, and the meaning of its output codes."""
    node, requant = problem.node, problem.requant
    wanted, units, book = problem.wanted.ravel(), solution.units.ravel(), problem.book
    if problem.free:
        scale = units * np.maximum(power_of_two_above(wanted / units), 1)
    else:
        coarsest = units.max()
        if requant.curve is not None and book is None:
            coarsest = max(min(coarsest, _COARSEST_CURVE_STEP), units.min(), coarsest * 2.0**-12)
        scale = np.array([max(wanted[0], coarsest)])
    # A channel whose unit is coarser than the shared scale moves its weights up instead.
    gap = np.rint(np.log2(scale / units))
    shift = np.clip(gap, 0, MAX_SHIFT - 8)
    whole = np.rint(from_groups(solution.whole, node.weights.shape) * np.exp2(gap.clip(0) - gap))
    whole = (np.rint if book is None else book.nearest)(whole * np.exp2(shift - gap.clip(0)))
    units = scale * np.exp2(-shift)

    offset = np.rint(requant.wanted.offset / scale) * scale
    activation, coding = requant.finish(scale, offset)
    # Past the bias at which every input saturates, a larger one only widens the sums.
    saturated = np.exp2((activation.input if activation else coding.format).bits + shift)
    limit = np.abs(whole).sum(axis=(0, 1, 2)) * 2.0**problem.source.format.bits + saturated
    bias = np.clip(np.rint((solution.bias - offset) / units), -limit, limit)
    layer = Linear(
        name=node.name,
        inputs=node.inputs,
        shape=node.shape,
        format=coding.format,
        shift=collapse(shift).astype(np.int64),
        activation=activation,
        window=node.window,
        weights=whole.astype(np.int64),
        bias=np.clip(bias, -(2.0**62), 2.0**62).astype(np.int64),
        groups=node.groups,
        scheme=str(solution.scheme),
        levels=book.levels if book else (),
        meaning=Meaning(
            input_scale=repeat(problem.source.scale, node.window.channels),
            input_offset=repeat(problem.source.offset, node.window.channels),
            sum_scale=repeat(units, len(bias)),
            sum_offset=repeat(offset, len(bias)),
        ),
    )
    return layer, scale, coding


def fit_units(
    problem: Problem, weights: Floats, variance: Floats, scheme: Scheme, some: slice = slice(None)
) -> Floats:
    """The units of each group's output channels, or of ``some``."""
    weights, wanted = weights[..., some], problem.wanted[..., some]
    # A channel without weights needs no finer unit than its output.
    finest = np.where((weights == 0).all(axis=1, keepdims=True), wanted, problem.finest[..., some])
    output = wanted if problem.free else None
    return choose_units(weights, variance, scheme, finest, output, problem.fine_scales)
