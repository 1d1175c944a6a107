"""The chain from a sensor to an alarm, around ``hwgen_top``.

A sample passes the stages as one transfer. Each stage leaves its ``i`` waiting until its ``o`` is
taken, so a sample is stored once, and nothing switches between samples.
"""

from hwgen.rtl.chain.chain import MonitorChain

__all__ = ["MonitorChain"]
