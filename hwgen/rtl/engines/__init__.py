"""The engines, one folder each. ``--arch auto`` tries them in this order."""

from hwgen.registry import Registry
from hwgen.rtl.engines.base import Engine, Request
from hwgen.rtl.engines.folded.engine import Folded
from hwgen.rtl.engines.parallel.engine import Parallel
from hwgen.rtl.engines.spiking.engine import Spiking

__all__ = ["ENGINES", "Engine", "Request"]

ENGINES: Registry[Engine] = Registry("engine", Parallel(), Folded(), Spiking())
