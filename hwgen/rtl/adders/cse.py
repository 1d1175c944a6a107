"""Common subexpression elimination over the canonical signed digits of a constant matrix."""

import heapq
from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from hwgen.arrays import Ints
from hwgen.rtl.digits import digit_counts, signed_digits

# The search is quadratic in an output's terms, so very wide matrices go in bands of rows.
_TERMS_A_BAND = 256


class Term(NamedTuple):
    """``sign * (source << shift)``. Sources count the inputs first, then the shared sums."""

    source: int
    shift: int
    sign: int


class Pattern(NamedTuple):
    """``left + sign * right``, with ``right`` shifted ``distance`` further than ``left``."""

    left: int
    right: int
    distance: int
    sign: int

    @property
    def shifts(self) -> tuple[int, int]:
        return max(-self.distance, 0), max(self.distance, 0)


@dataclass(frozen=True)
class SharedSums:
    sums: list[Pattern]
    outputs: list[list[Term]]


def share(matrix: Ints, input_bits: int) -> SharedSums:
    """Greedily takes out the pair of terms that saves the most adder bits, until none recurs."""
    result = SharedSums([], [[] for _ in range(matrix.shape[1])])
    bits = [input_bits] * len(matrix)
    filled = np.cumsum(digit_counts(matrix), axis=0).max(axis=1, initial=0)
    bands = (filled - 1) // _TERMS_A_BAND
    for band in np.unique(bands):
        rows = np.flatnonzero(bands == band).tolist()
        search = _Search(bits, result.sums)
        for column in matrix[rows].T.tolist():
            digits = zip(rows, map(signed_digits, column), strict=True)
            search.add_output([Term(row, *digit) for row, found in digits for digit in found])
        for terms, rest in zip(result.outputs, search.run(), strict=True):
            terms.extend(rest)
    return result


def _key(a: Term, b: Term) -> tuple[int, int, int, int]:
    """A Pattern as a bare tuple, since this is the inner loop."""
    if a < b:
        return a[0], b[0], b[1] - a[1], a[2] * b[2]
    return b[0], a[0], a[1] - b[1], a[2] * b[2]


class _Search:
    def __init__(self, bits: list[int], sums: list[Pattern]) -> None:
        self._bits, self._sums = bits, sums
        self._outputs: list[set[Term]] = []
        self._readers: dict[int, set[int]] = defaultdict(set)
        self._counts: Counter[tuple[int, int, int, int]] = Counter()

    def add_output(self, terms: list[Term]) -> None:
        for term in terms:
            self._readers[term.source].add(len(self._outputs))
        self._outputs.append(set(terms))
        self._counts.update(_key(a, b) for a, b in combinations(terms, 2))

    def run(self) -> list[list[Term]]:
        queue = [(-self._saving(key), key) for key, count in self._counts.items() if count > 1]
        heapq.heapify(queue)
        while queue:
            # Counts only fall once a pattern is queued, so a stale entry just goes back in.
            promised, key = heapq.heappop(queue)
            saving = self._saving(key)
            if saving == -promised:
                for fresh in self._extract(Pattern(*key)):
                    heapq.heappush(queue, (-self._saving(fresh), fresh))
            elif saving > 0:
                heapq.heappush(queue, (-saving, key))
        return [sorted(terms) for terms in self._outputs]

    def _saving(self, key: tuple[int, int, int, int]) -> int:
        """An adder costs logic where its operands overlap."""
        left, right, distance, _ = key
        overlap = min(self._bits[left], self._bits[right] + distance) - max(distance, 0)
        return (self._counts[key] - 1) * max(overlap, 1)

    def _extract(self, pattern: Pattern) -> list[tuple[int, int, int, int]]:
        """Replaces each occurrence by a new source. Gives the new patterns that recur."""
        source = len(self._bits)
        flipped = pattern.sign < 0 and pattern.distance < 0
        # Subtract the operand that is shifted further: the other's low bits then pass as wires.
        stored = Pattern(pattern.right, pattern.left, -pattern.distance, -1) if flipped else pattern
        self._sums.append(stored)
        widths = (self._bits[pattern.left], self._bits[pattern.right])
        self._bits.append(max(w + s for w, s in zip(widths, pattern.shifts, strict=True)) + 1)

        fresh: set[tuple[int, int, int, int]] = set()
        for output in sorted(self._readers[pattern.left] & self._readers[pattern.right]):
            terms = self._outputs[output]
            for first in sorted(term for term in terms if term.source == pattern.left):
                shift = first.shift + pattern.distance
                second = Term(pattern.right, shift, first.sign * pattern.sign)
                if first not in terms or second not in terms:
                    continue
                for gone in (first, second):
                    terms.remove(gone)
                    for other in terms:
                        self._counts[_key(gone, other)] -= 1
                joined = Term(source, min(first.shift, shift), (second if flipped else first).sign)
                keys = [_key(joined, other) for other in terms]
                self._counts.update(keys)
                fresh.update(keys)
                terms.add(joined)
                self._readers[source].add(output)
        return [key for key in fresh if self._counts[key] > 1]
