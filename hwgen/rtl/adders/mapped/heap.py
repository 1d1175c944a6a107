"""Bit heap compression: lays carry chains over columns of bits, one for each power of two.

Once terms are loose bits, nothing is sign-extended or negated, and no place of a chain is spent
where a shift left nothing to add. Each chain is the best path through the fabric's moves, found by
dynamic programming over the columns.
"""

import math
from typing import NamedTuple

from hwgen.rtl.adders.mapped.chains import ChainGraph
from hwgen.targets.carry_chains import CLOSED, ONE, ZERO, Bit, Chain, Move

Heap = list[list[Bit]]

# The worth of removing a bit that would otherwise cost another level of adders.
_URGENT = 100.0
_LEAST_GAIN = 1e-6
# A place chooses among this many bits, or a tall column would take quadratic time.
_CHOICE = 64


class Style(NamedTuple):
    """A bit is worth ``price`` times the usual, or nothing in a column no higher than ``floor``.

    A ``patient`` style takes wasteful chains only in the last levels, and may need one more.
    """

    price: float
    floor: int
    patient: bool


class _Path(NamedTuple):
    gain: float
    moves: list[Move | None]
    inverted: bool


def thin(graph: ChainGraph, heap: Heap, bit_worth: float) -> None:
    """Removes the bits that cost less than ``bit_worth`` to remove."""
    latest = max((graph.levels[bit >> 1] for column in heap for bit in column), default=0)
    for level in (latest, latest + 1):
        if max(map(len, heap), default=0) < 2:
            return
        _Level(graph, heap, level, bit_worth, floor=1).fill([math.inf] * len(heap))


def add_up(graph: ChainGraph, heap: Heap, style: Style) -> list[Bit]:
    """The heap's total, without any carry out of its last column."""
    heap = [list(column) for column in heap]
    operands, worth = graph.fabric.operands, style.price * graph.fabric.bit_luts
    level = 0
    while (tallest := max(map(len, heap))) > 1:
        work = _Level(graph, heap, level, worth, style.floor)
        level += 1
        if not work.waiting and tallest <= operands + 2 and work.finish():
            break
        # Dadda's rule: leave no column higher than the remaining levels can bring down to one.
        limit = operands
        while limit * operands < max(work.heights_now()):
            limit *= operands
        limits: list[float] = [limit] * len(heap)
        limits[next(c for c, column in enumerate(heap) if len(column) > 1)] += 1
        if style.patient and limit > operands and work.fill([math.inf] * len(heap)):
            continue
        if not work.fill(limits) and not work.waiting:
            work.fill([1] * len(heap))
    bits = [column[0] if column else ZERO for column in heap]
    for bit in bits:
        graph.make_plain(bit)
    return bits


class _Level:
    """Chains that run side by side: they read only bits of ``level`` or earlier."""

    def __init__(self, graph: ChainGraph, heap: Heap, level: int, worth: float, floor: int) -> None:
        self._graph, self._heap, self._level = graph, heap, level
        self._worth, self._floor = worth, floor
        levels, operands = graph.levels, graph.fabric.operands
        self._ready = [[bit for bit in column if levels[bit >> 1] <= level] for column in heap]
        # A late bit takes the room of all those that the levels until then could have added.
        self._late = [
            [operands ** (levels[bit >> 1] - level) for bit in column if levels[bit >> 1] > level]
            for column in heap
        ]
        self._extra = [sum(late) // operands - len(late) for late in self._late]
        self.waiting = any(self._late)

    def heights_now(self) -> list[int]:
        return [len(ready) + sum(late) for ready, late in zip(self._ready, self._late, strict=True)]

    def fill(self, limits: list[float]) -> bool:
        """Adds chains while one gains anything, and tells whether any did."""
        before = len(self._graph.chains)
        while (path := self._best(limits)).gain > _LEAST_GAIN:
            self._lay(path)
        return len(self._graph.chains) > before

    def finish(self) -> bool:
        """Lays the last chain, if one can leave a single bit in every column."""
        path = self._best([1] * len(self._heap))
        for column, move in zip(self._heap, path.moves, strict=True):
            if len(column) - (move.bits - 1 if move else 0) > 1:
                return False
        self._lay(path)
        return True

    def _best(self, limits: list[float]) -> _Path:
        path = self._search(limits, inverted=False)
        if self._graph.fabric.rigid_carry:
            return max(path, self._search(limits, inverted=True), key=lambda path: path.gain)
        return path

    def _search(self, limits: list[float], *, inverted: bool) -> _Path:
        moves, is_plain = self._graph.fabric.moves, self._graph.is_plain
        most_plain = max(move.plain for move in moves)
        gains = [0.0, -math.inf, -math.inf]
        trail: list[list[Move | None]] = []
        for column, ready, extra, limit in zip(
            self._heap, self._ready, self._extra, limits, strict=True
        ):
            plain = 0
            for bit in ready[:_CHOICE]:
                plain += is_plain(bit ^ inverted)
                if plain == most_plain:
                    break
            spare, excess = len(column) - self._floor, len(column) + extra - limit
            best = [gains[CLOSED], -math.inf, -math.inf]
            chosen: list[Move | None] = [None] * len(best)
            for move in moves:
                before, after, bits, luts, needed, needs_constant = move
                if bits > len(ready) or (needs_constant and ONE not in ready):
                    continue
                gain = gains[before] - luts - (needed - plain if needed > plain else 0)
                if bits == 0:
                    gain -= self._worth * (spare >= 0) + _URGENT * (excess >= 0)
                elif spare > 0:
                    gain += self._worth * (bits - 1 if bits <= spare else spare)
                if bits and excess > 0:
                    gain += _URGENT * (bits - 1 if bits <= excess else excess)
                if gain > best[after]:
                    best[after], chosen[after] = gain, move
            gains = best
            trail.append(chosen)
        state = gains.index(max(gains))
        path = _Path(gains[state], [], inverted)
        for options in reversed(trail):
            path.moves.append(taken := options[state])
            state = taken.before if taken else CLOSED
        path.moves.reverse()
        return path

    def _lay(self, path: _Path) -> None:
        run: list[tuple[int, Move]] = []
        for column, move in enumerate(path.moves):
            if move:
                run.append((column, move))
                if move.after == CLOSED or column == len(path.moves) - 1:
                    self._lay_chain(run, path.inverted)
                    run = []

    def _lay_chain(self, run: list[tuple[int, Move]], inverted: bool) -> None:
        graph = self._graph
        places = [self._take(column, move, inverted) for column, move in run]
        carries_out = run[-1][1].after == CLOSED
        carry_in = places[0].pop() if len(places[0]) in (3, 5) else ZERO
        first = graph.new_nets(len(run), self._level + 1)
        chain = Chain(carry_in, places[: len(run) - carries_out], first, carries_out, inverted)
        graph.chains.append(chain)
        graph.luts += sum(move.luts for _, move in run)
        for net, (column, _) in zip(chain.nets, run, strict=True):
            self._heap[column].append(2 * net)

    def _take(self, column: int, move: Move, inverted: bool) -> list[Bit]:
        """The bits for a place. Those that must be plain come last, and a constant last of all."""
        graph, ready = self._graph, self._ready[column]
        last = [ready.pop(ready.index(ONE))] if move.needs_constant else []
        if move.plain:
            # A bit that can still take either form is kept for a chain that has no choice.
            ranked = sorted(
                ready[:_CHOICE],
                key=lambda bit: (not graph.is_plain(bit ^ inverted), graph.is_undecided(bit)),
            )
            for bit in ranked[: move.plain - len(last)]:
                ready.remove(bit)
                graph.make_plain(bit ^ inverted)
                last.insert(0, bit)
        first = sorted(ready[:_CHOICE], key=graph.is_plain)[: move.bits - len(last)]
        for bit in first:
            ready.remove(bit)
        for bit in first + last:
            self._heap[column].remove(bit)
        return first + last
