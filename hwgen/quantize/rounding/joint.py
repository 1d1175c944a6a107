"""Joint rounding: Optimal Brain Quantisation over all layers at once, with a penalty on each adder.

The weights that matter most are rounded first. All that are still free, in any layer, compensate:
at once by the Hessian, and after each stage by a few steps of distillation.
"""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from hwgen import network as n
from hwgen.arrays import Floats
from hwgen.quantize.analysis.coding import Candidate, from_groups, on_codes, per_input
from hwgen.quantize.rounding.distillation import Distillation
from hwgen.quantize.schemes import Scheme, Shift

_DAMPING = 0.01
# The share of its layer's mean curvature that even an idle weight is taken to have.
_FLOOR = 0.3
# The large weights come first and do most harm, so the early stages are the short ones.
_STAGES = (0, 0.03, 0.07, 0.13, 0.22, 0.35, 0.55, 0.8, 1)
_STEPS_A_STAGE = 3


class JointRounding:
    """Works on any candidate whose scales are much like those of ``first``."""

    def __init__(self, distillation: Distillation, hessian: Floats, first: Candidate) -> None:
        """Overwrites ``hessian``. Raises ``LinAlgError`` if the weights have no effect."""
        from scipy.linalg import cholesky, solve_triangular  # slow to import

        self._distillation, exact = distillation, distillation.exact
        curvature = np.diag(hessian).copy()
        sizes, is_weight = np.empty_like(exact), np.zeros(len(exact), bool)
        self._tensors, damping = np.zeros(len(exact), np.int64), np.empty_like(exact)
        for tensor, part in distillation.slices.items():
            layer, meaning, steps = _layer(first, tensor)
            both = slice(part.start, part.stop + layer.channels)
            top = first.choice.schemes[tensor].top
            typical_code = first.network.formats[layer.inputs[0]].high / 8
            sizes[both] = top * np.append(steps, meaning.sum_scale * typical_code)
            floor = _FLOOR * np.mean(curvature[both] * sizes[both] ** 2)
            damping[both] = _DAMPING * (curvature[both] + floor / sizes[both] ** 2)
            is_weight[part], self._tensors[both] = True, tensor
        importance = curvature * np.maximum(np.abs(exact), sizes / 10) ** 2
        # A weight of zero stays zero, and the biases are never rounded.
        weights = np.flatnonzero(is_weight & (exact != 0))
        weights = weights[np.argsort(-importance[weights], kind="stable")]
        self._order, self._rounded = np.append(weights, np.flatnonzero(~is_weight)), len(weights)
        hessian[np.diag_indices(len(exact))] += damping
        backwards = hessian[np.ix_(self._order[::-1], self._order[::-1])]
        lower = cholesky(backwards.T, lower=True, overwrite_a=True, check_finite=False)
        # Upper triangular, and the Hessian is factor @ factor.T, also for the weights still free.
        self._factor = np.ascontiguousarray(lower[::-1, ::-1])
        self._solve = partial(solve_triangular, self._factor, check_finite=False)
        # The loss of a unit of error, once all later weights have compensated for it.
        self._pivots = np.diag(self._factor) ** 2

    def price_for(self, base: Candidate, variance: float) -> float:
        """The Lagrange multiplier on adders at which dropping terms adds this much to the loss."""
        order = self._order[: self._rounded]
        steps = self._steps(base)[order]
        aims, errors = self._distillation.exact[order] / steps, []
        for tensor, scheme in base.choice.schemes.items():
            own = self._tensors[order] == tensor
            misses = [aims[own], *(aims[own] - grid.nearest(aims[own]) for grid in _grids(scheme))]
            costs = (np.array(misses) * steps[own]) ** 2 * self._pivots[: len(order)][own]
            errors.append((costs, self._adders(tensor) * np.arange(len(costs))[:, None]))

        def added(price: float) -> float:
            return sum(
                float((np.choose((c + price * adders).argmin(axis=0), c) - c[-1]).sum())
                for c, adders in errors
            )

        prices = variance * np.geomspace(1e-7, 1, 57)
        return max((price for price in prices if added(price) <= variance), default=0.0)

    def round(self, base: Candidate, price: float = 0.0) -> tuple[Candidate, float]:
        """``base`` with new weights and biases, and their loss."""
        distillation, order, factor = self._distillation, self._order, self._factor
        steps, vector = self._steps(base), distillation.exact.copy()
        grids = {tensor: _grids(scheme) for tensor, scheme in base.choice.schemes.items()}
        reach = np.full(len(vector), np.inf)
        for tensor, part in distillation.slices.items():
            reach[part] = steps[part] * grids[tensor][-1].top
        edges = np.unique(np.rint(np.array(_STAGES) * self._rounded).astype(np.int64))
        for start, stop in pairwise(edges):
            errors = np.zeros(stop - start)
            feedback = np.ascontiguousarray(factor[start:stop, start:stop].T)
            for k, index in enumerate(order[start:stop]):
                tensor, step = self._tensors[index], steps[index]
                aim = (vector[index] + feedback[k, :k] @ errors[:k] / feedback[k, k]) / step
                worth = price * self._adders(tensor) / (self._pivots[start + k] * step**2)
                rounded = step * _cheapest(aim, grids[tensor], worth)
                errors[k], vector[index] = vector[index] - rounded, rounded
            vector += self._onto_free(errors @ factor[start:stop], stop)
            vector = self._distil(np.clip(vector, -reach, reach), stop, reach)
        return self._written(base, vector), distillation.loss(vector)

    def _distil(self, vector: Floats, first_free: int, reach: Floats) -> Floats:
        """Conjugate gradients, with the Hessian as the preconditioner."""
        direction, earlier, earlier_size = np.zeros_like(vector), np.zeros_like(vector), 1.0
        loss, slope = self._distillation.loss_and_slope(vector)
        for steps_left in reversed(range(_STEPS_A_STAGE)):
            newton = self._onto_free(self._solve(slope[self._order]), first_free)
            carry = max(float(newton @ (slope - earlier)) / earlier_size, 0.0)
            direction = carry * direction - newton
            earlier, earlier_size = slope, float(newton @ slope)
            if not (descent := -(direction @ slope)) > 0:
                break
            # Line search by a parabola. The step is short if a rarely active ReLU turns on.
            bend = 4 * (self._distillation.loss(vector + direction / 2) - loss + descent)
            length = descent / bend if bend > descent else 1.0
            moved = np.clip(vector + length * direction, -reach, reach)
            reached, slope = self._distillation.loss_and_slope(moved, with_slope=steps_left > 0)
            if not reached < loss:
                break
            vector, loss = moved, reached
        return vector

    def _onto_free(self, values: Floats, first_free: int) -> Floats:
        """Solves ``factor.T @ x = values`` among the free weights, and undoes their order."""
        values = np.append(np.zeros(first_free), values[first_free:])
        result = np.zeros_like(self._distillation.exact)
        result[self._order] = self._solve(values, trans=1)
        return result

    def _adders(self, tensor: int) -> int:
        """What one more term costs: a convolution uses a weight at every position."""
        return self._distillation.nodes[tensor].window.positions

    def _steps(self, base: Candidate) -> Floats:
        steps = np.ones_like(self._distillation.exact)
        for tensor, part in self._distillation.slices.items():
            steps[part] = _layer(base, tensor)[2].ravel()
        return steps

    def _written(self, base: Candidate, vector: Floats) -> Candidate:
        layers = list(base.network.layers)
        for tensor in self._distillation.slices:
            layer, meaning, steps = _layer(base, tensor)
            node = self._distillation.node_with(tensor, vector)
            limit = n.weight_limits(layer, base.network.formats[layer.inputs[0]]).bias
            bias = on_codes(node, meaning.input_scale, meaning.input_offset)[1] - meaning.sum_offset
            layers[tensor - 1] = replace(
                layer,
                weights=np.rint(node.weights / steps).astype(np.int64),
                bias=np.clip(np.rint(bias / meaning.sum_scale), -limit, limit).astype(np.int64),
            )
        return replace(base, network=replace(base.network, layers=tuple(layers)))


def _layer(candidate: Candidate, tensor: int) -> tuple[n.Linear, n.Meaning, Floats]:
    """With its meaning, and for each weight the real value of the integer 1."""
    layer = candidate.network.layers[tensor - 1]
    assert isinstance(layer, n.Linear) and layer.meaning is not None
    meaning = layer.meaning
    steps = meaning.sum_scale.reshape(layer.groups, 1, -1) / per_input(layer, meaning.input_scale)
    return layer, meaning, from_groups(steps, layer.weights.shape)


def _grids(scheme: Scheme) -> list[Shift]:
    """The scheme's integers of one term, of up to two, and so on."""
    assert isinstance(scheme, Shift)
    return [Shift(terms, scheme.exponent) for terms in range(1, scheme.terms + 1)]


def _cheapest(aim: float, grids: list[Shift], worth: float) -> float:
    """The integer of least squared error, where each term counts as ``worth``."""
    options = [0.0, *(float(grid.nearest(np.array(aim))) for grid in grids)]
    return min(enumerate(options), key=lambda o: (o[1] - aim) ** 2 + worth * o[0])[1]
