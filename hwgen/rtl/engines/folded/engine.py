"""The folded engine: a few PEs are time-multiplexed over all layers, by a table of descriptors."""

import math
from dataclasses import replace

from hwgen.network import Network
from hwgen.rtl.axis.core import Core
from hwgen.rtl.engines.base import Request
from hwgen.rtl.engines.folded.core import FILL_CYCLES, FoldedCore
from hwgen.rtl.engines.folded.estimate import folded_inventory, folded_workload
from hwgen.rtl.engines.folded.program import Program
from hwgen.rtl.engines.folded.update import make_update
from hwgen.rtl.engines.walk.pe_array import PeArrayEngine
from hwgen.rtl.options import EngineOptions
from hwgen.rtl.sizing.inventory import Inventory
from hwgen.rtl.sizing.workload import Activity, Workload


class Folded(PeArrayEngine):
    name = "folded"
    has_multipliers = reloads = True

    def candidates(self, network: Network, request: Request) -> list[EngineOptions]:
        options = replace(
            self.plain_options(request),
            multipliers=request.multipliers,
            reload=request.reload is not False,
        )
        candidates = self.pe_counts(network, options, request)
        if request.reload is None:
            candidates.append(replace(candidates[-1], reload=False, preloaded=True))
        return list(dict.fromkeys(candidates))

    def forms(
        self, network: Network, options: EngineOptions, request: Request
    ) -> list[EngineOptions]:
        forms = [options]
        if options.reload and not request.reload:
            forms.append(replace(options, reload=False))
        if options.reload and request.may_load and _fits_spram(network, options):
            forms.append(replace(options, preloaded=False))
        return forms

    def core(self, network: Network, options: EngineOptions, *, primitives: bool) -> Core:
        return FoldedCore(_program(network, options), *self.streams(network, options), options)

    def inventory(self, network: Network, options: EngineOptions) -> Inventory:
        return folded_inventory(_program(network, options), options)

    def workload(self, network: Network, options: EngineOptions, activity: Activity) -> Workload:
        return folded_workload(_program(network, options), self.size(network, options), activity)

    def dense_cycles(self, network: Network, options: EngineOptions) -> int:
        return _program(network, options).cycles(FILL_CYCLES)

    def update(self, built: Network, options: EngineOptions, tuned: Network) -> bytes:
        return make_update(_program(built, options), options.pes or 1, tuned)


def _program(network: Network, options: EngineOptions) -> Program:
    return Program(
        network, options.pes or 1, multiply=options.multipliers != "none", reload=options.reload
    )


def _fits_spram(network: Network, options: EngineOptions) -> bool:
    if (spram := options.family.memories.spram) is None:
        return False
    program = _program(network, options)
    across = math.ceil(program.pes * program.storage.bits / spram.bits)
    return across * math.ceil(program.weight_words / spram.words) <= spram.blocks
