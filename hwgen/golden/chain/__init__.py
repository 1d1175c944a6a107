"""Bit-exact models of the chain from a sensor to an alarm."""

from hwgen.golden.chain import beat_window, oximetry, rhythm  # noqa: F401 (they register)
from hwgen.golden.chain.chain import Sensed, run_monitor, sense

__all__ = ["Sensed", "run_monitor", "sense"]
