"""Fidelity: whether a candidate stays within the tolerance, under every reading of the task."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hwgen import golden
from hwgen.arrays import Floats, Ints
from hwgen.network import Arithmetic
from hwgen.quantize.analysis.calibration import Calibration
from hwgen.quantize.analysis.coding import Candidate
from hwgen.quantize.analysis.criterion import Assessment
from hwgen.quantize.analysis.deviations import DeviationCriterion
from hwgen.quantize.analysis.margins import MarginCriterion
from hwgen.tasks import Agreement
from hwgen.tasks.decisions import Decisions


@dataclass(frozen=True)
class Verdict:
    """An assessment for each reading, and the agreement on the validation samples."""

    candidate: Candidate
    assessments: tuple[Assessment, ...]
    agreement: Agreement

    @property
    def load(self) -> float:
        return max(assessment.load for assessment in self.assessments)

    @property
    def passed(self) -> bool:
        return self.load <= 1


class Fidelity:
    """``tolerance`` is a share of 1, of which the search may use ``share``."""

    def __init__(
        self,
        calibration: Calibration,
        tolerance: float,
        share: float = 1.0,
        names: Sequence[str] = (),
    ) -> None:
        self.calibration, self.task = calibration, calibration.plan.graph.task
        self._allowed_pct, self._names = round(100 * tolerance, 12), names
        self.criteria = [
            MarginCriterion(task, calibration, tolerance * share)
            if isinstance(task, Decisions)
            else DeviationCriterion(task, calibration, tolerance * share)
            for task in self.task.readings
        ]

    @cached_property
    def _deviations(self) -> list[float]:
        """For each criterion, the noise at which its load is 1."""
        return [criterion.allowed_deviation() for criterion in self.criteria]

    def allowed_variance(self) -> float:
        """The noise budget: the variance of the error along ``direction`` at a load of 1."""
        return self._deviations[0] ** 2

    def directions(self, logits: Floats) -> list[Floats]:
        """Each criterion's, scaled so that the squares of all parts' errors add up to the noise."""
        found = [criterion.directions(logits) for criterion in self.criteria]
        return [
            parts * (self._deviations[0] / deviation / math.sqrt(parts.shape[1]))
            for parts, deviation in zip(found, self._deviations, strict=True)
        ]

    def direction(self, indices: Ints) -> Floats:
        """For each sample, weights on its logits' errors whose sum's variance is the noise."""
        rng = np.random.default_rng(int(indices[0]))
        return random_sum(self.directions(self.calibration.logits[indices]), rng)

    def measure(self, candidate: Candidate) -> Verdict:
        calibration, network = self.calibration, candidate.network
        errors, outputs = [], []
        for batch in calibration.plan.batches(calibration.validation):
            codes = golden.trace(network, golden.encode(network, calibration.samples[batch]))
            errors.append(self._logits(candidate, codes) - calibration.logits[batch])
            outputs.append(golden.decode(network, codes[-1]))
        error, scores = np.concatenate(errors), np.concatenate(outputs)
        assessments = tuple(
            criterion.assess(error, scores, self._allowed_pct, () if number else self._names)
            for number, criterion in enumerate(self.criteria)
        )
        exact = calibration.outputs[calibration.validation]
        return Verdict(candidate, assessments, self.task.compare(exact, scores))

    def _logits(self, candidate: Candidate, codes: list[Ints]) -> Floats:
        last = candidate.network.layers[-1]
        if not (self.calibration.plan.decides_before_activation and isinstance(last, Arithmetic)):
            return candidate.codings[-1].decode(codes[-1])
        sums = golden.layer_sums(last, [codes[tensor] for tensor in last.inputs])
        shifted = golden.round_shift(sums, last.shift).reshape(len(sums), -1)
        return shifted * candidate.sum_scales[-1][0] + candidate.codings[-1].offset[0]


def random_sum(directions: Sequence[Floats], rng: np.random.Generator) -> Floats:
    """Hutchinson's estimator: with random signs, one direction stands for all the parts."""
    if len(directions) == directions[0].shape[1] == 1:
        return directions[0][:, 0]
    signed = (parts * rng.choice([-1, 1], (*parts.shape[:2], 1)) for parts in directions)
    return np.sum([parts.reshape(len(parts), -1) for parts in signed], axis=0)
