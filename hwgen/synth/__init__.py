"""Yosys and nextpnr: what a design costs on its device."""

from hwgen.synth.checks import check_fit, check_logic_delay, check_multiplier_free, check_timing
from hwgen.synth.routing import Routed, route
from hwgen.synth.synthesis import Synthesis, synthesize
from hwgen.targets import FAMILIES, Target, find_target
from hwgen.targets.artix7.vivado import write_vivado_project

TARGETS = {name: family.target() for name, family in FAMILIES.items()}

__all__ = [
    "TARGETS",
    "Routed",
    "Synthesis",
    "Target",
    "check_fit",
    "check_logic_delay",
    "check_multiplier_free",
    "check_timing",
    "find_target",
    "route",
    "synthesize",
    "write_vivado_project",
]
