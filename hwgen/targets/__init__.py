"""The FPGA families, one folder each, and the boards. Importing it loads no large library."""

from hwgen.targets.artix7 import ARTIX7
from hwgen.targets.ecp5 import ECP5
from hwgen.targets.family import FAMILIES, Family, Target, find_target
from hwgen.targets.ice40 import ICE40

__all__ = ["DEFAULT_TARGET", "FAMILIES", "Family", "Target", "find_target"]

DEFAULT_TARGET = ARTIX7.name
for _family in (ARTIX7, ECP5, ICE40):
    FAMILIES.register(_family)
