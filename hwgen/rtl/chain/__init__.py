"""The chain from a sensor to an alarm, around ``hwgen_top``.

A sample passes the stages as one transfer. Each stage leaves its ``i`` waiting until its ``o`` is
taken, so a sample is stored once, and nothing switches between samples.
"""

from hwgen.rtl.chain import beat_window, oximetry, rhythm  # noqa: F401 (they register)
from hwgen.rtl.chain.chain import MonitorChain

__all__ = ["MonitorChain"]
