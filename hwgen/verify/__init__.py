"""Simulating the emitted Verilog against the golden model."""

from hwgen.verify.block_bench import run_bench
from hwgen.verify.simulators import BenchError, CompileError, Simulator, find_simulator

__all__ = ["BenchError", "CompileError", "Simulator", "find_simulator", "run_bench"]
