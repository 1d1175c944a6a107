"""Pass-level pipelining: when the fetch, the PEs and the requantiser start the next pass."""

from collections.abc import Mapping

from amaranth import Const, Module, Signal, Value

from hwgen.rtl.engines.folded.control import Control
from hwgen.rtl.engines.folded.program import Program
from hwgen.rtl.options import EngineOptions

# Overlap costs a copy of some descriptor fields, so it must save this share of the cycles.
_WORTHWHILE_SAVING = 0.05


class Lockstep:
    """All parts work on one pass, and the next starts once it is stored.

    ``computing`` and ``storing`` are the descriptor as the PEs and as the requantiser see it.
    """

    def __init__(self, m: Module, control: Control) -> None:
        self._m, self._control = m, control
        self.computing: Mapping[str, Value] = control.descriptor
        self.storing: Mapping[str, Value] = control.descriptor
        self.store_start, self.running, self.done = control.start, control.running, control.done
        self.may_compute, self.may_close, self.behind = Const(1), Const(1), Const(0)

    def follow(self, *, fetched: Value, computed: Value, stored: Value) -> None:
        """Each is high in the cycle in which that part ends its pass."""
        self._m.d.comb += self._control.pass_done.eq(stored)


class Overlap(Lockstep):
    """The fetch and the PEs start a pass while the sums of the one before still leave.

    While the requantiser is ``behind``, the fetch must stay below the address that is written next.
    That is enough, since every pass writes upwards.
    """

    def __init__(self, m: Module, control: Control) -> None:
        super().__init__(m, control)
        self._pes, self._store = (_Follower(m, control, name) for name in ("computing", "storing"))
        self.computing, self.storing = self._pes.fields, self._store.fields
        self.store_start, self.done = self._store.start, Signal(name="done")
        self.running = control.running | self._store.busy
        self.may_compute = self._pes.busy
        self.may_close = self._pes.parity == self._store.parity
        self.behind = self._store.owed & self._store.busy

    def follow(self, *, fetched: Value, computed: Value, stored: Value) -> None:
        m, control, waiting = self._m, self._control, Signal(name="fetched")
        m.d.comb += [self._pes.ending.eq(computed), self._store.ending.eq(stored)]
        # The descriptor stands until both followers have their copies.
        m.d.comb += control.pass_done.eq(waiting & ~self._pes.owed & ~self._store.owed)
        m.d.sync += [
            waiting.eq(fetched | (waiting & ~control.pass_done)),
            self.done.eq(stored & ~control.running),
        ]


class _Follower:
    """A part's own copy of the descriptor. Synthesis drops the fields that it doesn't read.

    It is ``owed`` a pass from the cycle after the fetch starts one, until it takes that pass.
    """

    def __init__(self, m: Module, control: Control, name: str) -> None:
        self.owed, self.busy, self.start, self.parity, self.ending = (
            Signal(name=f"{name}_{flag}") for flag in ("owed", "busy", "start", "parity", "ending")
        )
        taking = self.owed & ~self.busy
        m.d.sync += [
            self.owed.eq(control.start | (self.owed & self.busy)),
            self.busy.eq(taking | (self.busy & ~self.ending)),
            self.start.eq(taking),
            self.parity.eq(self.parity ^ taking),
        ]
        self.fields = dict(control.descriptor)
        with m.If(taking):
            for key, field in control.descriptor.items():
                if not isinstance(field, Const):
                    self.fields[key] = Signal(field.shape(), name=f"{name}_{key}")
                    m.d.sync += self.fields[key].eq(field)


def overlap_pays(program: Program, overhead: int, options: EngineOptions) -> bool:
    """Whether overlap saves enough cycles, and the clock allows its address comparison."""
    if options.family.has_logic_cells:
        return False  # each copied bit would take a logic cell
    delays = options.family.delays
    gaps = [step.rounds * (step.work.outputs + overhead) for step in program.steps]
    saves = sum(gaps) - gaps[-1] >= _WORTHWHILE_SAVING * program.cycles(overhead)
    path = delays.register + 2 * delays.add(program.store_loops.tracks["target"]) + 4 * delays.lut
    return saves and path <= 1000 / options.clock_mhz
