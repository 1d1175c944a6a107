"""Mixed-precision allocation: the cheapest scheme and width of each layer for a noise budget."""

import heapq
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from hwgen.arrays import Floats
from hwgen.quantize.analysis.coding import Choice
from hwgen.quantize.analysis.fidelity import Fidelity
from hwgen.quantize.lower.assemble import Assembly
from hwgen.quantize.schemes import Scheme
from hwgen.quantize.search.costs import GROWTH_BITS, TYPICAL_TERMS, datapath_factor, scheme_cost
from hwgen.quantize.search.sensitivity import measure_sensitivity
from hwgen.quantize.search.ties import find_ties, roots_of

# Joint rounding can't undo the activations' noise, which gets this share of the budget.
_ACTIVATION_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Options:
    """One layer's schemes or widths, in order of rising cost."""

    costs: Floats
    noises: Floats

    def __getitem__(self, some: slice | list[int]) -> "Options":
        return Options(self.costs[some], self.noises[some])

    @cached_property
    def upgrades(self) -> list[tuple[float, int]]:
        """From each option: the steepest change in noise a unit of cost, and where it leads."""
        points = list(enumerate(zip(self.costs, self.noises, strict=True)))
        slopes = (
            [((after - noise) / (price - cost), k) for k, (price, after) in points[pick + 1 :]]
            for pick, (cost, noise) in points
        )
        return [min(own, default=(0.0, pick)) for pick, own in enumerate(slopes)]


def allocate(options: Sequence[Options], budget: float) -> tuple[list[int], float, float]:
    """Upgrades the layer with the best ratio of noise removed to cost added, until the budget is
    met. Then downgrades the costliest layers as far as the budget allows. Gives cost and noise too.
    """
    picks = [0] * len(options)
    upgrades = [(*own.upgrades[0], index) for index, own in enumerate(options)]
    heapq.heapify(upgrades)
    noises = np.array([own.noises[0] for own in options])
    while upgrades and noises.sum() > budget and upgrades[0][0] < 0:
        _, pick, index = upgrades[0]
        picks[index], noises[index] = pick, options[index].noises[pick]
        heapq.heapreplace(upgrades, (*options[index].upgrades[pick], index))
    spare = max(budget - noises.sum(), 0)
    for index in sorted(range(len(options)), key=lambda index: -options[index].costs[picks[index]]):
        extra = options[index].noises - noises[index]
        picks[index] = int((extra <= spare).argmax())
        spare -= extra[picks[index]]
    chosen = [(own.costs[k], own.noises[k]) for own, k in zip(options, picks, strict=True)]
    return picks, sum(cost for cost, _ in chosen), sum(noise for _, noise in chosen)


class MixedPrecision:
    """Sensitivities are measured once, around the ``reference``."""

    def __init__(
        self,
        fidelity: Fidelity,
        reference: Assembly,
        schemes: Sequence[Scheme],
        widths: Sequence[int],
    ) -> None:
        self._base, self.schemes, self._widths = reference.choice, schemes, widths
        self._plan = plan = fidelity.calibration.plan
        self._ties = find_ties(fidelity.calibration)
        of_schemes, of_widths = measure_sensitivity(fidelity, reference, schemes, widths)
        self.weight_noise = sum(float(noises[0]) for noises in of_schemes.values())
        self._by_scheme = {
            tensor: Options(np.array([scheme_cost(plan, tensor, each) for each in schemes]), noises)
            for tensor, noises in of_schemes.items()
        }
        # The layers' options under each limit on the largest weight.
        self._limited = [
            (top, *self._among([k for k, scheme in enumerate(schemes) if scheme.top <= top]))
            for top in sorted({scheme.top for scheme in schemes})
        ]
        # The adders that grow with a tensor's width, also behind steps that only move its codes.
        work = [0.0] * (len(plan.steps) + 1)
        for step in plan.steps:
            for root in (root for source in step.node.inputs for root in roots_of(plan, source)):
                work[root] += TYPICAL_TERMS * step.products + step.size
        extra = (np.array(widths) - widths[0]) / (8 + GROWTH_BITS)
        by_width = []
        for tie in self._ties:
            # A width that was not measured counts as the next below it.
            noises = [
                sum(of_widths[t][bisect_right(widths, bits) - 1] for t, bits in tied.items())
                for tied in (tie.bits(width, widths[0]) for width in widths)
            ]
            costs = extra * sum(work[t] + 1 for t in tie.slack)
            by_width.append(Options(costs, np.array(noises)))
        # The ties' options under each limit on the width, the narrowest first.
        self._capped = [[own[: count + 1] for own in by_width] for count in range(len(widths))]

    def choose(self, budget: float) -> tuple[Choice, float, float]:
        """A choice, its cost and its noise. Each limit on the datapath's width is tried."""
        found, layers = [], len(self._by_scheme)
        for widths, (top, schemes, weights) in product(self._capped, self._limited):
            picks, cost, noise = allocate(weights + widths, budget)
            choice = self._choice([schemes[k] for k in picks[:layers]], picks[layers:])
            widest = max(choice.bits[tensor] for tie in self._ties for tensor in tie.slack)
            factor = datapath_factor(self._plan, widest, top.bit_length())
            found.append((choice, (cost + 1) * factor, noise))
        return min(found, key=lambda option: (max(option[2], budget), option[1]))

    def choose_jointly(self, weight_noise: float, budget: float) -> tuple[Choice, float]:
        """For weights that will be rounded better than was measured, and their measured noise.

        Of the schemes with equally many terms, only the finest is offered.
        """
        finest = {getattr(scheme, "terms", 0): k for k, scheme in enumerate(self.schemes)}
        schemes, weights = self._among(sorted(finest.values()))
        picks, _, measured = allocate(weights, weight_noise)
        for widths in self._capped:
            later, _, noise = allocate(widths, budget * _ACTIVATION_SHARE)
            if noise <= budget * _ACTIVATION_SHARE:
                break
        return self._choice([schemes[pick] for pick in picks], later), measured

    def _among(self, allowed: list[int]) -> tuple[list[Scheme], list[Options]]:
        options = [own[allowed] for own in self._by_scheme.values()]
        return [self.schemes[k] for k in allowed], options

    def _choice(self, schemes: list[Scheme], width_picks: list[int]) -> Choice:
        bits = dict(self._base.bits)
        for tie, pick in zip(self._ties, width_picks, strict=True):
            bits |= tie.bits(self._widths[pick], self._widths[0])
        chosen = dict(zip(self._by_scheme, schemes, strict=True))
        return replace(self._base, schemes=self._base.schemes | chosen, bits=bits)
