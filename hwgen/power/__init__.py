"""From a netlist's switching activity to an estimate of its power and energy."""

from hwgen.power.estimation import PowerEstimate, estimate
from hwgen.power.saif import SAIF_INSTANCE

__all__ = ["SAIF_INSTANCE", "PowerEstimate", "estimate"]
