"""Distillation: how far other weights take a small network from the float one, its teacher.

The teacher labels as many inputs as are wanted, so they are mixed from the fitted samples.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hwgen import graph as g
from hwgen.arrays import Floats
from hwgen.quantize.analysis.fidelity import Fidelity, random_sum
from hwgen.quantize.analysis.gradients import gradients
from hwgen.quantize.analysis.plan import Plan

_MOST_PARAMETERS = 5000
_FEWEST_FITTED = 64
_INPUTS_A_PARAMETER = 8
_FEWEST_INPUTS = 2000
_MOST_VALUES = 8_000_000
_VALUES_A_BATCH = 1 << 17
_ROWS_A_PRODUCT = 1024
# The Hessian only steers, so it needs far fewer inputs than the loss.
_HESSIAN_SHARE = 1 / 6
# How much an error in all outputs counts at least, beside one in the winner's margin.
_LEAST_OUTPUT_SHARE = 0.1


class Distillation:
    """All parameters form one vector. ``slices`` locates each kernel, and its bias follows."""

    def __init__(self, fidelity: Fidelity) -> None:
        self.plan = plan = fidelity.calibration.plan
        self.nodes = plan.weighted
        self.exact = np.concatenate([np.append(k.weights, k.bias) for k in self.nodes.values()])
        ends = np.cumsum([node.weights.size + node.bias.size for node in self.nodes.values()])
        self.slices = {
            tensor: slice(end - node.bias.size - node.weights.size, end - node.bias.size)
            for (tensor, node), end in zip(self.nodes.items(), ends, strict=True)
        }
        self._rng = np.random.RandomState(0)
        fitted = fidelity.calibration.samples[fidelity.calibration.fit]
        self._x = _mixed(fitted, _input_count(plan), self._rng)
        logits = [plan.logits(*plan.trace(self._x[rows])) for rows in self._batches()]
        self._wanted = np.concatenate(logits)
        self._directions = fidelity.directions(self._wanted)
        # Parts of one logit each leave no error unseen.
        outputs, self._share = self._wanted.shape[1], 0.0
        if all(parts.shape[2] > 1 for parts in self._directions):
            load = fidelity.criteria[0].output_pressure(np.sqrt(fidelity.allowed_variance() / 2))
            self._share = max(2 * load**2, _LEAST_OUTPUT_SHARE) / outputs

    @staticmethod
    def suits(fidelity: Fidelity) -> bool:
        """Whether the time and memory stay small, and the samples show what inputs are like."""
        plan, fitted = fidelity.calibration.plan, len(fidelity.calibration.fit)
        small = _input_count(plan) * plan.values <= _MOST_VALUES and not plan.loops
        return small and 0 < _parameters(plan) <= _MOST_PARAMETERS and fitted >= _FEWEST_FITTED

    def loss(self, vector: Floats) -> float:
        """The mean squared error along the criteria's directions."""
        return self.loss_and_slope(vector, with_slope=False)[0]

    def loss_and_slope(self, vector: Floats, with_slope: bool = True) -> tuple[float, Floats]:
        """The loss, and half its gradient."""
        plan, total, slope = self._plan_with(vector), 0.0, np.zeros_like(vector)
        for rows in self._batches():
            trace = plan.trace(self._x[rows])
            error = plan.logits(*trace) - self._wanted[rows]
            pull = self._pull(error, rows)
            total += float(np.sum(error * pull))
            if with_slope:
                slope += self._by_parameter(plan, trace, pull, apart=False)[0]
        return total / len(self._x), slope / len(self._x)

    def hessian(self) -> Floats:
        """By Gauss-Newton: a small change ``d`` of the exact weights costs ``d @ H @ d``."""
        count = max(round(len(self._x) * _HESSIAN_SHARE), _FEWEST_INPUTS)
        hessian = np.zeros((len(self.exact), len(self.exact)))
        signs = np.random.default_rng(0)
        for rows in np.array_split(np.arange(count), -(-count // _ROWS_A_PRODUCT)):
            direction = random_sum([parts[rows] for parts in self._directions], signs)
            noise = np.sqrt(self._share) * self._rng.standard_normal(direction.shape)
            trace = self.plan.trace(self._x[rows])
            jacobian = self._by_parameter(self.plan, trace, direction + noise, apart=True)
            hessian += jacobian.T @ jacobian
        hessian /= count
        return hessian

    def node_with(self, tensor: int, vector: Floats) -> g.Linear:
        node, part = self.nodes[tensor], self.slices[tensor]
        bias = vector[part.stop :][: node.bias.size]
        return replace(node, weights=vector[part].reshape(node.weights.shape), bias=bias)

    def _plan_with(self, vector: Floats) -> Plan:
        steps = (
            replace(step, node=self.node_with(tensor, vector)) if step.weighted else step
            for tensor, step in enumerate(self.plan.steps, 1)
        )
        return replace(self.plan, steps=tuple(steps))

    def _batches(self) -> Iterator[slice]:
        size = max(_VALUES_A_BATCH // self.plan.values, 1)
        return (slice(start, start + size) for start in range(0, len(self._x), size))

    def _pull(self, error: Floats, rows: slice) -> Floats:
        """Half the loss's gradient by the logits."""
        pull = self._share * error
        for parts in (directions[rows] for directions in self._directions):
            along = (error.reshape(parts.shape) * parts).sum(axis=2, keepdims=True)
            pull += (parts * along).reshape(error.shape)
        return pull

    def _by_parameter(
        self, plan: Plan, trace: tuple[list[Floats], list[Floats]], pull: Floats, *, apart: bool
    ) -> Floats:
        """The gradient of ``pull · logits``: a row for each input, or one for their sum."""
        by_before = gradients(plan, *trace, pull, to_input=False)[0]
        rows, parts = len(pull) if apart else 1, []
        for tensor, node in self.nodes.items():
            taps = g.patches(trace[1][node.inputs[0]], node.window)
            x = taps.reshape(rows, -1, node.window.taps, node.groups, node.weights.shape[2])
            x = x.transpose(0, 3, 2, 4, 1).reshape(rows, node.groups, -1, x.shape[1])
            y = by_before[tensor].reshape(rows, x.shape[3], node.groups, -1)
            by_weight = (x @ y.transpose(0, 2, 1, 3)).transpose(0, 2, 1, 3)
            parts += [by_weight.reshape(rows, -1), y.sum(axis=1).reshape(rows, -1)]
        return np.concatenate(parts, axis=1)


def _parameters(plan: Plan) -> int:
    return sum(node.weights.size + node.bias.size for node in plan.weighted.values())


def _input_count(plan: Plan) -> int:
    return max(_INPUTS_A_PARAMETER * _parameters(plan), _FEWEST_INPUTS)


def _mixed(samples: Floats, count: int, rng: np.random.RandomState) -> Floats:
    """Each is a sample turned towards the difference of two others, which keeps the covariance."""
    mean = samples.mean(axis=0)
    first, second, third = (samples[rng.randint(len(samples), size=count)] for _ in range(3))
    angle = rng.uniform(0, np.pi / 2, (count, *[1] * mean.ndim))
    mixed = mean + np.cos(angle) * (first - mean) + np.sin(angle) * (second - third) / np.sqrt(2)
    return np.clip(mixed, samples.min(axis=0), samples.max(axis=0))
