"""The spiking engine: a PE only adds, and only on a spike."""

from hwgen.network import Network
from hwgen.rtl.axis.core import Core
from hwgen.rtl.engines.base import Request
from hwgen.rtl.engines.spiking.core import SpikingCore
from hwgen.rtl.engines.spiking.estimate import spiking_inventory, spiking_workload
from hwgen.rtl.engines.spiking.program import SpikingProgram
from hwgen.rtl.engines.walk.pe_array import PeArrayEngine
from hwgen.rtl.options import EngineOptions
from hwgen.rtl.sizing.inventory import Inventory
from hwgen.rtl.sizing.workload import Activity, Workload


class Spiking(PeArrayEngine):
    name = "spiking"
    spiking = True
    usual_share_of_bound = 0.2
    smallest_weights = "--weights fixed:4"
    narrower = ("narrower weights (--weights fixed:N)", "fewer --steps")

    def candidates(self, network: Network, request: Request) -> list[EngineOptions]:
        return self.pe_counts(network, self.plain_options(request), request)

    def core(self, network: Network, options: EngineOptions, *, primitives: bool) -> Core:
        return SpikingCore(_program(network, options), *self.streams(network, options), options)

    def inventory(self, network: Network, options: EngineOptions) -> Inventory:
        return spiking_inventory(_program(network, options), options)

    def workload(self, network: Network, options: EngineOptions, activity: Activity) -> Workload:
        return spiking_workload(_program(network, options), self.size(network, options), activity)

    def dense_cycles(self, network: Network, options: EngineOptions) -> int:
        return _program(network, options).dense_cycles


def _program(network: Network, options: EngineOptions) -> SpikingProgram:
    return SpikingProgram(network, options.pes or 1)
