"""Choosing the number of PEs, and the size of the loops and tables that control them."""

from dataclasses import replace

from hwgen.network import Network
from hwgen.rtl.engines.base import DEVICE_SHARE, Engine, Request
from hwgen.rtl.engines.walk.loops import LoopNest
from hwgen.rtl.engines.walk.table import Table
from hwgen.rtl.options import EngineOptions
from hwgen.rtl.sizing.inventory import Inventory, Memory

VERILOG_BYTES_A_WORD = 28
_MOST_PES = 16
# Twice the PEs must save at least this share of the cycles.
_WORTHWHILE_SAVING = 0.25
_CONTROL_FLIP_FLOPS = 100


class PeArrayEngine(Engine):
    has_pes = True

    def forms(
        self, network: Network, options: EngineOptions, request: Request
    ) -> list[EngineOptions]:
        """``options``, then its variants that need less block RAM."""
        return [options]

    def pe_counts(
        self, network: Network, options: EngineOptions, request: Request
    ) -> list[EngineOptions]:
        """Doubles the PEs while that saves enough cycles, and fits. The widest comes first."""

        def with_room(pes: int) -> EngineOptions | None:
            forms = self.forms(network, replace(options, pes=pes), request)
            fitting = (f for f in forms if self.size(network, f).block_bits <= request.bram_bits)
            return next(fitting, None)

        fewest, capacity = request.pes or 1, request.device.capacity
        candidates = [with_room(fewest) or replace(options, pes=fewest)]
        most = min(_MOST_PES, capacity["dsps"]) if options.multipliers == "dsp" else _MOST_PES
        pes = 2
        while request.pes is None and pes <= most:
            wider, best = with_room(pes), candidates[0]
            # Speed is no reason to give up the update port, or preloaded weights.
            if wider is None or wider != replace(best, pes=pes):
                break
            saving = 1 - self.dense_cycles(network, wider) / self.dense_cycles(network, best)
            too_large = self.size(network, wider).luts > DEVICE_SHARE * capacity["luts"]
            if saving < _WORTHWHILE_SAVING or too_large:
                break
            candidates.insert(0, wider)
            pes *= 2
        return candidates


def add_loops(inventory: Inventory, descriptors: Table, reads: int, *loops: LoopNest) -> None:
    addresses = reads + sum(sum(nest.tracks.values()) for nest in loops)
    counts = (descriptors.bounds(name)[1] for name in descriptors.rows[0] if "_last" in name)
    counters = sum(count.bit_length() for count in counts)
    inventory.logic["loop"] = addresses + counters
    inventory.flip_flops += _CONTROL_FLIP_FLOPS + 2 * addresses + counters


def table_rom(inventory: Inventory, table: Table) -> Memory:
    return inventory.rom(len(table.rows), table.bits // len(table.rows))
