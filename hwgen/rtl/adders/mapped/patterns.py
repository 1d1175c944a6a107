"""Common subexpression elimination of two or three terms, ranked by the LUTs that it saves.

Where a chain adds three numbers, a term costs only half an adder. A pair then has to recur three
times to pay for itself, and a triple twice. Each round counts all pairs, extends the commonest by
every third term, and takes the best candidates that don't get in each other's way.
"""

import heapq
import math
from typing import Any, NamedTuple

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.rtl.adders.cse import Term
from hwgen.rtl.digits import digit_counts, signed_digits
from hwgen.targets.carry_chains import CarryChain

# Counting is quadratic in an output's terms, so a larger matrix goes in bands of rows.
_PAIRS_A_BAND = 1_200_000
_TERMS_A_BAND = 200
_TRIPLES_A_ROUND = 1_000_000
_TRIPLES_A_TERM = 1_200
_CANDIDATES_A_ROUND = 2_000
# A term's place in its source's set: (output * _SHIFTS + shift) * 2, plus 1 if it is negative.
_SHIFTS = 256


class Ranking(NamedTuple):
    """Candidates rank by the LUTs saved, or with ``per_term`` by those for each term used up.

    Each level between a candidate's earliest and latest term takes the share ``imbalance`` off. A
    round ends at ``cutoff`` times its best rank. A ``seed`` other than 0 perturbs the ranks.
    """

    per_term: bool
    imbalance: float
    cutoff: float
    seed: int = 0


class Shared(NamedTuple):
    """Sources count the inputs first, then ``sums``."""

    sums: list[list[Term]]
    outputs: list[list[Term]]


def find_shared(
    matrix: Ints, input_bits: list[int], fabric: CarryChain, ranking: Ranking
) -> Shared:
    rows, columns = matrix.shape
    result = Shared([], [[] for _ in range(columns)])
    filled = np.cumsum(digit_counts(matrix), axis=0).max(axis=1)
    terms = min(max(math.isqrt(2 * _PAIRS_A_BAND // columns), 8), _TERMS_A_BAND)
    bands = np.maximum(filled - 1, 0) // terms
    for band in np.unique(bands):
        names = np.flatnonzero(bands == band).tolist()
        search = _Search(matrix[names], [input_bits[row] for row in names], fabric, ranking)
        while search.round():
            pass
        names += range(rows + len(result.sums), rows + len(result.sums) + len(search.sums))
        result.sums.extend([t._replace(source=names[t.source]) for t in s] for s in search.sums)
        for source, places in zip(names, search.places, strict=True):
            for place in sorted(places):
                output, shift = divmod(place >> 1, _SHIFTS)
                result.outputs[output].append(Term(source, shift, -1 if place & 1 else 1))
    return result


class _Candidates(NamedTuple):
    """A row a pattern, and a column a term. Shifts and signs are relative to the first term."""

    sources: Ints
    shifts: Ints
    negative: Ints
    uses: Ints


class _Search:
    def __init__(self, matrix: Ints, bits: list[int], fabric: CarryChain, ranking: Ranking) -> None:
        self._fabric, self._ranking = fabric, ranking
        self._bits, self._levels = list(bits), [0] * len(bits)
        self._reach = int(np.abs(matrix).max()).bit_length() + 1
        self.sums: list[list[Term]] = []
        self.places = [
            {
                (output * _SHIFTS + shift) * 2 + (sign < 0)
                for output, weight in enumerate(row)
                for shift, sign in signed_digits(weight)
            }
            for row in matrix.tolist()
        ]

    def round(self) -> bool:
        """Tells whether it found anything to share."""
        queue: list[tuple[Any, ...]] = []
        for found in self._candidates():
            each, fixed, weight = self._prices(found)
            ranks = self._rank(found.uses, each, fixed, weight)
            order = np.argsort(-ranks, kind="stable")[:_CANDIDATES_A_ROUND]
            order = order[ranks[order] > max(self._ranking.cutoff * ranks.max(initial=0), 0)]
            columns = (-ranks, found.sources, found.shifts, found.negative, each, fixed, weight)
            queue += zip(*(values[order].tolist() for values in columns), strict=True)
        heapq.heapify(queue)
        before, least = len(self.sums), None
        while queue:
            promised, sources, shifts, negative, *prices = heapq.heappop(queue)
            if least is not None and -promised < least:
                break
            # Earlier patterns may have taken some terms, so a stale entry just goes back in.
            uses = self._uses(sources, shifts, negative)
            rank = self._rank(len(uses), *prices) if len(uses) > 1 else 0
            if rank >= -promised:
                self._extract(sources, shifts, negative, uses)
                least = least or self._ranking.cutoff * rank
            elif rank > 0:
                heapq.heappush(queue, (-rank, sources, shifts, negative, *prices))
        return len(self.sums) > before

    def _rank(self, uses: Any, each: Any, fixed: Any, weight: Any) -> Any:
        """Of one candidate, or of arrays of them."""
        saved = (uses * each - fixed) * weight
        return saved / uses if self._ranking.per_term else saved

    def _prices(self, found: _Candidates) -> tuple[Floats, Floats, Floats]:
        """The LUTs that each use saves, those of the adder, and a factor for the rank."""
        fabric, ranking = self._fabric, self._ranking
        starts = np.sort(found.shifts, axis=1)
        ends = np.sort(found.shifts + np.array(self._bits)[found.sources], axis=1)
        # The columns in which at least two terms have a bit, and those in which three have.
        three = np.maximum(ends[:, 0] - starts[:, -1], 0) * (starts.shape[1] == 3)
        two = np.maximum(ends[:, :-1] - starts[:, 1:], 0).sum(axis=1) - three
        each = (two + three - 1) * fabric.bit_luts
        fixed = two + float(fabric.chain_luts)
        levels = np.array(self._levels)[found.sources]
        if fabric.rigid_carry:
            # Inputs' inverters serve many sums, and a sum's own few.
            fixed += two * found.negative.any(axis=1) * np.where(levels.min(axis=1) > 0, 0.5, 0.1)
        weight = np.maximum(1 - ranking.imbalance * np.ptp(levels, axis=1), 0.1)
        if ranking.per_term:
            weight /= starts.shape[1] - 1
        if ranking.seed:
            mixed = (found.sources * 7919 + found.shifts * 104_729).sum(axis=1) + ranking.seed
            weight *= 1 + mixed * mixed * ranking.seed % 1009 * 1e-4
        return each, fixed, weight

    def _candidates(self) -> list[_Candidates]:
        sources = np.repeat(np.arange(len(self.places)), list(map(len, self.places)))
        places = np.array([place for group in self.places for place in group], np.int64)
        outputs, offsets = np.divmod(places, 2 * _SHIFTS)
        # A code is a term's source, shift and sign, with room for another term's shift to come off.
        span = 4 * self._reach
        codes = sources * span + offsets + span // 2
        order = np.lexsort((codes, outputs))
        outputs, offsets, codes = outputs[order], offsets[order], codes[order]
        starts, stops = (np.searchsorted(outputs, outputs, side) for side in ("left", "right"))
        size = span * len(self.places)

        def seen_from(first: Ints, other: Ints) -> Ints:
            return (codes[other] - (offsets[first] & ~1)) ^ (offsets[first] & 1)

        def decode(keys: Ints, others: list[Ints], uses: Ints) -> _Candidates:
            terms = np.stack([keys // size * span + span // 2, keys % size, *others], axis=1)
            return _Candidates(terms // span, (terms % span >> 1) - self._reach, terms & 1, uses)

        indices = np.arange(len(codes))
        first, second = _ranges(indices + 1, stops)
        keys = codes[first] // span * size + seen_from(first, second)
        index_bits = len(keys).bit_length()
        tagged = np.sort(keys << index_bits | np.arange(len(keys)))
        at, uses = _repeats(tagged >> index_bits)
        pair_keys = tagged[at] >> index_bits
        pairs = decode(pair_keys, [], uses)
        if self._fabric.operands < 3 or not len(at):
            return [pairs]

        each, _, weight = self._prices(pairs)
        best = np.argsort(-(uses - 1) * np.maximum(each, 0.1) * weight, kind="stable")
        triples = min(_TRIPLES_A_ROUND, _TRIPLES_A_TERM * len(codes))
        affordable = triples // int((stops - starts).max())
        best = best[: np.searchsorted(np.cumsum(uses[best]), affordable) + 1]
        pair, found = _ranges(at[best], at[best] + uses[best])
        found = tagged[found] & (1 << index_bits) - 1
        first, second = first[found], second[found]
        use, third = _ranges(starts[first], stops[first])
        distinct = (third != first[use]) & (third != second[use])
        use, third = use[distinct], third[distinct]
        keys = np.sort(pair[use] * size + seen_from(first[use], third))
        at, uses = _repeats(keys)
        if len(at) > 10 * _CANDIDATES_A_ROUND:
            common = uses >= np.sort(uses)[-10 * _CANDIDATES_A_ROUND]
            at, uses = at[common], uses[common]
        return [pairs, decode(pair_keys[best[keys[at] // size]], [keys[at] % size], uses)]

    def _uses(self, sources: list[int], shifts: list[int], negative: list[int]) -> list[int]:
        """The places of the first term, where all are there and none serves twice."""
        found = self.places[sources[0]]
        for source, shift, flip in zip(sources[1:], shifts[1:], negative[1:], strict=True):
            places = self.places[source]
            found = {place for place in found if (place + 2 * shift) ^ flip in places}
        if len(set(sources)) == len(sources):
            return list(found)
        uses: list[int] = []
        taken: set[tuple[int, int]] = set()
        for place in sorted(found):
            terms = {
                (source, (place + 2 * shift) ^ flip)
                for source, shift, flip in zip(sources, shifts, negative, strict=True)
            }
            if taken.isdisjoint(terms):
                taken |= terms
                uses.append(place)
        return uses

    def _extract(
        self, sources: list[int], shifts: list[int], negative: list[int], uses: list[int]
    ) -> None:
        lowest = min(shifts)
        terms = []
        for source, shift, flip in zip(sources, shifts, negative, strict=True):
            self.places[source].difference_update((place + 2 * shift) ^ flip for place in uses)
            terms.append(Term(source, shift - lowest, -1 if flip else 1))
        self.sums.append(terms)
        self.places.append({place + 2 * lowest for place in uses})
        self._bits.append(
            sum((1 << self._bits[t.source]) - 1 << t.shift for t in terms).bit_length()
        )
        self._levels.append(max(self._levels[source] for source in sources) + 1)


def _ranges(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """Every number of every range, after the index of its range."""
    lengths = stops - starts
    owners = np.repeat(np.arange(len(starts)), lengths)
    return owners, np.arange(len(owners)) + (stops - np.cumsum(lengths))[owners]


def _repeats(keys: Ints) -> tuple[Ints, Ints]:
    """Where each run of two or more equal keys starts, and its length."""
    edges = np.flatnonzero(np.diff(keys, prepend=-1, append=-1))
    lengths = np.diff(edges)
    return edges[:-1][lengths > 1], lengths[lengths > 1]
