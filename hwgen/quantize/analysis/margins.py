"""The criterion for decisions: an estimate of how many will change, on inputs to come.

Counting changed decisions says little at a rate of 1%, and less within a rare class. The estimate
here pairs the error of each validation decision with the margin of every decision.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hwgen import graph as g
from hwgen.arrays import Floats, Ints
from hwgen.quantize.analysis.calibration import Calibration
from hwgen.quantize.analysis.criterion import RULE_OF_THREE, Assessment, Criterion, plausible_count
from hwgen.tasks.decisions import Decisions
from hwgen.wording import listed

# The share of the tolerance that the estimate may reach. The rest covers the luck of a later test.
_AIM = 0.55
# One class's estimate rests on fewer margins, and so errs further on the safe side by itself.
_CLASS_AIM = 0.8
# The output error allowed, over the outputs' own spread, in multiples of the tolerance. It grows
# from 1 to this as a classifier's margins become known.
_CLASSIFIER_ERROR = 4.0
_RIVALS = 4
_FEWEST_UNTIED = 0.25
# The load of a candidate that failed only by its count of changed classes.
_COUNTED_LOAD = 1.5
FEWEST_A_CLASS = 30


@dataclass(frozen=True, eq=False)
class _Stratum:
    """One label's decisions: all of them, or those in which the float network gives ``value``.

    ``validated`` and ``probes`` index the validation set's decisions: its own, and those whose
    errors stand for it. ``margins`` and ``shares`` are points of its margins' distribution.
    """

    label: int
    value: int | None
    validated: Ints
    probes: Ints
    margins: Floats
    shares: Floats
    untied: float

    @property
    def aim(self) -> float:
        return _AIM if self.value is None else _CLASS_AIM

    def risk(self, errors: Floats) -> float:
        """An upper estimate of the share of its decisions that such errors change."""
        chances = np.interp(np.abs(errors), self.margins, self.shares) / 2
        # Tied samples show no error, and would thin out the others'.
        return float(chances.mean() + chances.std() / math.sqrt(len(chances))) / self.untied


class MarginCriterion(Criterion):
    """Bounds the share of changed decisions: overall, and with the user's samples by class."""

    task: Decisions

    def __init__(self, task: Decisions, calibration: Calibration, tolerance: float) -> None:
        super().__init__(task, calibration, tolerance)
        logits, real = calibration.logits, calibration.origin == "user"
        logistic = isinstance(calibration.plan.steps[-1].curve, g.Sigmoid)
        self._level = 0.0 if logistic else task.threshold or 0.0
        known = 0 if calibration.origin == "range" else len(logits) * tolerance / RULE_OF_THREE
        self._allowed_error = max(_CLASSIFIER_ERROR * math.sqrt(min(known, 1)), 1)
        magnitude = math.sqrt(np.mean(logits**2))
        spread = math.sqrt(logits.var(axis=0).mean())
        self._spread = spread if spread > 1e-9 * magnitude else magnitude or 1.0
        self._classes = task.decide(calibration.outputs).reshape(-1, task.labels)
        self._unit = "sample" if task.steps == 1 else "step"
        steps = np.arange(task.steps)
        self._validated = (calibration.validation[:, None] * task.steps + steps).ravel()
        self._strata = [s for k in range(task.labels) for s in self._stratify(k, by_class=real)]

    def _stratify(self, label: int, *, by_class: bool) -> list[_Stratum]:
        rows = self.calibration.logits.reshape(-1, self.task.width)
        classes, untied = self._classes[:, label], 1.0
        if self.task.threshold is None:
            # Exact ties come from outputs that are cut off. Noise moves only those near the cut.
            gaps = rows.max(axis=1, keepdims=True) - rows
            untied = max(float(np.mean((gaps == 0).sum(axis=1) == 1)), _FEWEST_UNTIED)
            margins = np.sort(np.where(gaps == 0, np.inf, gaps), axis=1)[:, :_RIVALS]
        else:
            margins = np.abs(rows[:, [label]] - self._level)
            gaps = margins * (classes[:, None] != np.arange(2))

        everything, present = np.arange(len(self._validated)), np.unique(classes).tolist()
        strata = [_Stratum(label, None, everything, everything, *_margin_curve(margins), untied)]
        for value in present if by_class and len(present) > 1 else ():
            members = np.flatnonzero(classes[self._validated] == value)
            # A rare class borrows the errors of the decisions that came closest to it.
            nearest = np.argsort(gaps[self._validated, value], kind="stable")[:FEWEST_A_CLASS]
            probes, curve = np.union1d(members, nearest), _margin_curve(margins[classes == value])
            strata.append(_Stratum(label, value, members, probes, *curve, untied))
        return strata

    def directions(self, logits: Floats) -> Floats:
        margins = self._margin_directions(logits)
        return margins if self.task.labels == 1 else margins * self._label_weights

    def _margin_directions(self, logits: Floats) -> Floats:
        if self.task.threshold is not None:
            return np.ones((*logits.shape, 1))
        rows = logits.reshape(-1, self.task.width)
        best, each = rows.argmax(axis=1), np.arange(len(rows))
        rivals = np.where(rows < rows[each, best, None], rows, -np.inf).argmax(axis=1)
        directions = np.zeros_like(rows)
        directions[each, best] = 1
        directions[each, np.where(rivals == best, rivals - 1, rivals)] = -1
        return directions.reshape(len(logits), self.task.steps, -1)

    @cached_property
    def _label_weights(self) -> Floats:
        """A label whose margins are wide can take more noise than the most delicate one."""
        loads = np.zeros(self.task.labels)
        errors = _gaussian(self._spread * max(self.tolerance, 1e-6) / 10)
        for stratum in self._strata:
            loads[stratum.label] = max(loads[stratum.label], stratum.risk(errors) / stratum.aim)
        weights = np.maximum(loads / (loads.max() or 1), 0.1)
        return np.tile(weights, self.task.steps)[:, None]

    def allowed_deviation(self) -> float:
        low, high = self._spread * 1e-9, self._spread * 10
        for _ in range(20):
            middle = math.sqrt(low * high)
            low, high = (middle, high) if self._noise_load(middle) <= 1 else (low, middle)
        return low

    def _noise_load(self, deviation: float) -> float:
        errors = _gaussian(deviation)
        risk = max(stratum.risk(errors) / stratum.aim for stratum in self._strata)
        logits_a_margin = 2 if self.task.threshold is None else 1
        pressure = self.output_pressure(deviation / math.sqrt(logits_a_margin))
        return max(risk / max(self.tolerance, 1e-12), pressure)

    def output_pressure(self, deviation: float) -> float:
        return deviation / self._spread / self._allowed_error / max(self.tolerance, 1e-12)

    def rounding_load(self, step: float, rounded: Floats | None) -> float:
        if rounded is not None and self.task.threshold is None:
            # The flat ends of a curve make ties, which no noise explains.
            changed = np.mean(self.task.decide(rounded).ravel() != self._classes.ravel())
            if changed > self.tolerance / 10:
                return math.inf
        return self._noise_load(step / 2)

    def assess(
        self, errors: Floats, scores: Floats, allowed_pct: float, names: Sequence[str]
    ) -> Assessment:
        calibration, labels = self.calibration, self.task.labels
        directions = self._margin_directions(calibration.logits[calibration.validation])
        moved = (errors.reshape(directions.shape) * directions).sum(axis=2).reshape(-1, labels)
        wrong = self.task.decide(scores).reshape(-1, labels) != self._classes[self._validated]
        deviation = math.sqrt(np.mean(errors**2))
        load, misses, doubt, worst_risk = self.output_pressure(deviation), [], None, allowed_pct
        error_pct = 100 * deviation / self._spread
        blur = f"The outputs err by {error_pct:.3g}% of their spread." if load > 2 else None
        for stratum in self._strata:
            what, where = self._subject(stratum, names)
            risk = stratum.risk(moved[stratum.probes, stratum.label])
            changed = int(wrong[stratum.validated, stratum.label].sum())
            count = len(stratum.validated)
            load = max(load, risk / stratum.aim / max(self.tolerance, 1e-12))
            if _too_many(changed, count, self.tolerance, stratum.value is not None):
                load = max(load, _COUNTED_LOAD)
            if _too_many(changed, count, allowed_pct / 100, stratum.value is not None):
                expected = count * allowed_pct / 100
                certain = changed > plausible_count(expected) + (1 if allowed_pct else 0)
                text = (
                    f"The integer network changes {what} of {changed:,} of {count:,} "
                    f"{self._unit}s{where}, above the tolerance of {allowed_pct:g}%."
                )
                misses.append(((certain, stratum.value is None, changed / count), text))
            if 100 * risk > worst_risk:
                worst_risk = 100 * risk
                doubt = (
                    f"The samples can't show that the tolerance of {allowed_pct:g}% holds: up to "
                    f"{worst_risk:.2g}% of new {'inputs' if self.task.steps == 1 else 'steps'}"
                    f"{where} may change {what.removeprefix('the ')}."
                )
        (certain, *_), miss = max(misses, default=((False, False, 0.0), None))
        return Assessment(load=load, miss=miss, certain=certain, doubt=doubt, blur=blur)

    def _subject(self, own: _Stratum, names: Sequence[str]) -> tuple[str, str]:
        if self.task.labels > 1:
            where = "" if own.value is None else f" where it is {own.value}"
            return self.task.title(own.label, names), where
        return "the class", "" if own.value is None else f" in {self.task.title(own.value, names)}"

    def sample_warnings(self, names: Sequence[str]) -> list[str]:
        task, total, warnings = self.task, len(self._classes), []
        counts = [np.bincount(own, minlength=task.classes) for own in self._classes.T]
        if task.labels == 1 and total > 1 and counts[0].max() == total:
            warnings.append(
                f"The model puts every calibration {self._unit} in "
                f"{task.title(int(counts[0].argmax()), names)}, so they say little about the "
                "others. Check their units, and give samples of every class."
            )
        rare = [
            f"{task.title(value, names)} has {count or 'none'}"
            if task.labels == 1
            else f"{task.title(label, names)} is {value} in {count or 'none'}"
            for label, own in enumerate(counts)
            for value, count in enumerate(own.tolist())
            if count < FEWEST_A_CLASS
        ]
        if rare:
            warnings.append(
                f"Too few calibration samples of a {task.noun}: of {total:,} {self._unit}s, "
                f"{listed(rare)}. The tolerance is only estimated there, from the margins of those "
                f"few. Give {FEWEST_A_CLASS} or more of each."
            )
        return warnings


def _too_many(changed: int, count: int, tolerance: float, one_class: bool) -> bool:
    """One class may exceed its expected count by chance, as among many some always will."""
    return changed > (plausible_count(count * tolerance) if one_class else count * tolerance)


def _gaussian(deviation: float) -> Floats:
    return deviation * np.random.default_rng(0).standard_normal(1000)


def _margin_curve(margins: Floats) -> tuple[Floats, Floats]:
    """Points of an upper confidence bound on the margins' cumulative distribution.

    It is straight up to the smallest √n margins, so it never trusts a gap next to zero.
    """
    samples = len(margins)
    ordered = np.sort(margins[(margins > 0) & np.isfinite(margins)])[:samples]
    if not len(ordered):
        return np.array([0.0, 1.0]), np.zeros(2)
    counts = math.sqrt(samples) * 1.5 ** np.arange(samples.bit_length() + 2)
    counts = np.unique(np.minimum(np.ceil(counts), len(ordered))).astype(np.int64)
    shares = np.minimum((counts + np.sqrt(counts)) / samples, 1)
    return np.append(0, ordered[counts - 1]), np.append(0, shares)
