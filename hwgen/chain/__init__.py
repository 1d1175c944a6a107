"""The signal chain from a sensor to an alarm, as data."""

from hwgen.chain.monitor import WINDOWS, ChainSummary, MonitorSpec, PlaybackResult, Samples, Trace
from hwgen.chain.steps import SAMPLE_HZ, Alarm

__all__ = [
    "SAMPLE_HZ",
    "WINDOWS",
    "Alarm",
    "ChainSummary",
    "MonitorSpec",
    "PlaybackResult",
    "Samples",
    "Trace",
]
