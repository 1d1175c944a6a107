"""The simulators that cocotb can drive here, and the choice between them."""

from hwgen.verify.simulators.base import BenchError, CompileError, Model, Simulator
from hwgen.verify.simulators.search import find_simulator

__all__ = ["BenchError", "CompileError", "Model", "Simulator", "find_simulator"]
