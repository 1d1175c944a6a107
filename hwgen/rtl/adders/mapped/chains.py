"""A graph of carry chains over single bits."""

from dataclasses import dataclass, field
from typing import NamedTuple

from hwgen.targets.carry_chains import Bit, CarryChain, Chain

_UNDECIDED, _BOTH = 0, 3


class Mark(NamedTuple):
    chains: int
    nets: int
    changes: int
    luts: float


@dataclass
class ChainGraph:
    """The inputs' bits are the nets from 1 up. ``levels`` counts the chains before each net.

    A net is driven inverted if ``flipped`` says so. The other form takes an inverter, unless a LUT
    reads it.
    """

    fabric: CarryChain
    chains: list[Chain] = field(default_factory=list)
    levels: list[int] = field(default_factory=lambda: [0])
    flipped: list[bool] = field(default_factory=lambda: [False])
    luts: float = 0
    # For each net, bit 0 says that its true form exists, and bit 1 that its inverse does.
    _forms: list[int] = field(default_factory=lambda: [_BOTH])
    _changes: list[tuple[int, int]] = field(default_factory=list)

    def new_nets(self, count: int, level: int) -> int:
        first = len(self.levels)
        self.levels += [level] * count
        self.flipped += [False] * count
        self._forms += [_UNDECIDED if level and self.fabric.rigid_carry else 1] * count
        return first

    def is_plain(self, bit: Bit) -> bool:
        """Whether a wire can carry this bit with no further inverter."""
        forms = self._forms[bit >> 1]
        return forms == _UNDECIDED or bool(forms >> (bit & 1) & 1)

    def is_undecided(self, bit: Bit) -> bool:
        return self._forms[bit >> 1] == _UNDECIDED

    def make_plain(self, bit: Bit) -> None:
        net, form = bit >> 1, 1 << (bit & 1)
        forms = self._forms[net]
        if not forms & form:
            self._changes.append((net, forms))
            self._forms[net] |= form
            if forms == _UNDECIDED:
                self.flipped[net] = bool(bit & 1)
            else:
                self.luts += 1

    def mark(self) -> Mark:
        return Mark(len(self.chains), len(self.levels), len(self._changes), self.luts)

    def undo(self, mark: Mark) -> None:
        while len(self._changes) > mark.changes:
            net, forms = self._changes.pop()
            self._forms[net] = forms
            self.flipped[net] &= forms != _UNDECIDED
        del self.chains[mark.chains :]
        for values in (self.levels, self.flipped, self._forms):
            del values[mark.nets :]
        self.luts = mark.luts
