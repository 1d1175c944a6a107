"""Mixed-precision allocation: the cheapest scheme and width of each layer for a noise budget."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hwgen.quantize.analysis.candidate import Choice
from hwgen.quantize.analysis.fidelity import Fidelity
from hwgen.quantize.lower.assemble import Assembly
from hwgen.quantize.schemes import Scheme
from hwgen.quantize.search.allocation import Options, allocate, total_cost, total_noise
from hwgen.quantize.search.costs import GROWTH_BITS, TYPICAL_TERMS, datapath_factor, scheme_cost
from hwgen.quantize.search.sensitivity import measure_sensitivity
from hwgen.quantize.search.ties import find_ties, roots_of

# Joint rounding can't undo the activations' noise, which gets this share of the budget.
_ACTIVATION_SHARE = 0.1


class MixedPrecision:
    """Sensitivities are measured once, around the ``reference``."""

    def __init__(
        self,
        fidelity: Fidelity,
        reference: Assembly,
        schemes: Sequence[Scheme],
        widths: Sequence[int],
    ) -> None:
        self._base, self._schemes, self._widths = reference.choice, schemes, widths
        self._noise = measure_sensitivity(fidelity, reference, schemes, widths)
        self._plan = plan = fidelity.calibration.plan
        self._ties = find_ties(fidelity.calibration)
        # The work that a tensor's width bears on, also through steps that only move its codes.
        self._work = [0.0] * (len(plan.steps) + 1)
        for step in plan.steps:
            for root in (root for source in step.node.inputs for root in roots_of(plan, source)):
                self._work[root] += TYPICAL_TERMS * step.products + step.size
        self._costs = {
            tensor: np.array([scheme_cost(plan, tensor, scheme) for scheme in schemes])
            for tensor in self._noise.of_schemes
        }
        self.weight_noise = sum(float(noises[0]) for noises in self._noise.of_schemes.values())

    def choose(self, budget: float) -> tuple[Choice, float, float]:
        """A choice, its cost and its noise. Each limit on the datapath's width is tried."""
        found = [
            self._within(budget, count, top)
            for count in range(1, len(self._widths) + 1)
            for top in sorted({scheme.top for scheme in self._schemes})
        ]
        return min(found, key=lambda option: (max(option[2], budget), option[1]))

    def choose_jointly(self, weight_noise: float, budget: float) -> tuple[Choice, float]:
        """For weights that will be rounded better than was measured, and their measured noise.

        Of the schemes with equally many terms, only the finest is offered.
        """
        finest = {getattr(scheme, "terms", 0): k for k, scheme in enumerate(self._schemes)}
        allowed = sorted(finest.values())
        weights = self._scheme_options(allowed)
        picks = allocate(weights, weight_noise)
        for count in range(1, len(self._widths) + 1):
            widths = self._width_options(count)
            later = allocate(widths, budget * _ACTIVATION_SHARE)
            if total_noise(widths, later) <= budget * _ACTIVATION_SHARE:
                break
        schemes = [self._schemes[allowed[pick]] for pick in picks]
        return self._choice(schemes, later), total_noise(weights, picks)

    def _within(self, budget: float, count: int, top: int) -> tuple[Choice, float, float]:
        """The best choice among the ``count`` narrowest widths, and weights up to ``top``."""
        allowed = [index for index, scheme in enumerate(self._schemes) if scheme.top <= top]
        options = self._scheme_options(allowed) + self._width_options(count)
        picks, layers = allocate(options, budget), len(self._costs)
        choice = self._choice([self._schemes[allowed[k]] for k in picks[:layers]], picks[layers:])
        widest = max(choice.bits[tensor] for tie in self._ties for tensor in tie.slack)
        cost = (total_cost(options, picks) + 1) * datapath_factor(
            self._plan, widest, top.bit_length()
        )
        return choice, cost, total_noise(options, picks)

    def _scheme_options(self, allowed: list[int]) -> list[Options]:
        noises = self._noise.of_schemes
        return [Options(costs[allowed], noises[t][allowed]) for t, costs in self._costs.items()]

    def _width_options(self, count: int) -> list[Options]:
        widths, options = self._widths[:count], []
        extra = (np.array(widths) - widths[0]) / (8 + GROWTH_BITS)
        for tie in self._ties:
            noises = [self._rounding_noise(tie.bits(width, widths[0])) for width in widths]
            options.append(
                Options(extra * sum(self._work[t] + 1 for t in tie.slack), np.array(noises))
            )
        return options

    def _choice(self, schemes: list[Scheme], width_picks: list[int]) -> Choice:
        bits = dict(self._base.bits)
        for tie, pick in zip(self._ties, width_picks, strict=True):
            bits |= tie.bits(self._widths[pick], self._widths[0])
        chosen = dict(zip(self._costs, schemes, strict=True))
        return replace(self._base, schemes=self._base.schemes | chosen, bits=bits)

    def _rounding_noise(self, bits: dict[int, int]) -> float:
        """A width that was not measured counts as the next below it."""
        return sum(
            float(self._noise.of_widths[tensor][bisect_right(self._widths, width) - 1])
            for tensor, width in bits.items()
        )
