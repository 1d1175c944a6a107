"""The interface of an engine. Other code asks it what it can do, never what it is called."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from hwgen.network import Network, Port, Stream
from hwgen.rtl.axis.core import Core
from hwgen.rtl.options import EngineOptions
from hwgen.rtl.sizing.inventory import Inventory
from hwgen.rtl.sizing.workload import Activity, Workload
from hwgen.rules import Operation
from hwgen.targets import Target

# The share of a device's LUTs that an estimate may fill before a smaller design is preferred.
DEVICE_SHARE = 0.8


@dataclass(frozen=True, kw_only=True)
class Request:
    """What a build asks for. None is left to the engine.

    ``bram_bits`` is the block RAM that the core may take. With ``may_load``, something will write
    weights after power-up. An engine that is the ``only_choice`` can't decline a large network.
    """

    device: Target
    clock_mhz: float
    bram_bits: int
    pes: int | None = None
    lanes: int | None = None
    multipliers: Literal["none", "logic", "dsp"] = "none"
    reload: bool | None = None
    portable: bool = False
    may_load: bool = False
    only_choice: bool = False


class Engine(ABC):
    name: str
    # It runs spiking networks, and only those.
    spiking = False
    # A packet may enter before the result of the last has left, and the latency is constant.
    pipelined = False
    # The options that it takes. An engine without PEs has its weights as wires.
    has_pes = has_lanes = has_multipliers = reloads = False
    # A mean inference's cycles over ``max_latency``, where that bound is many times too high.
    usual_share_of_bound = 1.0
    # Advice for a design that doesn't fit: an engine that takes less logic, and options.
    smaller_engine: str | None = None
    smallest_weights = "--weights shift"
    narrower = ("--weights shift if weights have several terms", "a smaller --act-bits")

    def obstacle(self, operations: Iterable[Operation]) -> str | None:
        """Why it can't run these layers of a Network, or what these nodes of a Graph become."""
        return None

    @abstractmethod
    def candidates(self, network: Network, request: Request) -> list[EngineOptions]:
        """The best first. A later one is built only if the one before turns out not to fit."""

    @abstractmethod
    def core(self, network: Network, options: EngineOptions, *, primitives: bool) -> Core:
        """Without ``primitives`` any simulator can run it, cycle for cycle as the built design."""

    @abstractmethod
    def inventory(self, network: Network, options: EngineOptions) -> Inventory:
        """An estimate of its cells, made without generating it."""

    @abstractmethod
    def workload(self, network: Network, options: EngineOptions, activity: Activity) -> Workload:
        """An estimate of the cycles and the switching of a mean inference."""

    def dense_cycles(self, network: Network, options: EngineOptions) -> int:
        """An estimate for an inference in which no input is zero or silent."""
        busy = [1.0] * len(network.sizes)
        return round(self.workload(network, options, Activity(density=busy, flips=busy)).latency)

    def update(self, built: Network, options: EngineOptions, tuned: Network) -> bytes:
        """The packet for ``w_axis``, if the engine ``reloads``."""
        raise TypeError(f"The {self.name} engine can't reload its weights")

    def stream(self, port: Port, options: EngineOptions, parts: int = 1) -> Stream:
        """No beat holds values of two of the packet's ``parts``."""
        return Stream(size=port.size, format=port.format, lanes=1)

    def streams(self, network: Network, options: EngineOptions) -> tuple[Stream, Stream]:
        output = self.stream(network.output, options, network.decisions)
        return self.stream(network.input, options), output

    def size(self, network: Network, options: EngineOptions) -> Inventory:
        """The inventory, kept for the next to ask: the choice, the test of fit, the forecast."""
        return _kept_inventory(self, network, options)

    def check(self, options: EngineOptions) -> None:
        for refused, reason in (
            (options.pes is not None and not self.has_pes, "has no PEs"),
            (options.multipliers != "none" and not self.has_multipliers, "has no multipliers"),
            (
                options.lanes not in (None, 1) and not self.has_lanes,
                f"takes one value a beat, not {options.lanes}",
            ),
            (options.reload and not self.reloads, "can't reload its weights"),
        ):
            if refused:
                raise ValueError(f"The {self.name} engine {reason}")

    def plain_options(self, request: Request) -> EngineOptions:
        return EngineOptions(
            engine=self.name,
            target=request.device.name,
            clock_mhz=request.clock_mhz,
            portable=request.portable,
        )


@lru_cache(maxsize=16)
def _kept_inventory(engine: Engine, network: Network, options: EngineOptions) -> Inventory:
    return engine.inventory(network, options)
