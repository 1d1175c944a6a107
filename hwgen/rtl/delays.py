"""Rough delays of placed and routed logic, by which registers are placed."""

import math
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Delays:
    """Nanoseconds, routing included."""

    register: float
    ram: float
    lut: float
    adder: float
    adder_bit: float
    lut_inputs: int

    def add(self, bits: int) -> float:
        return self.adder + bits * self.adder_bit

    def logic(self, inputs: int) -> float:
        """Any simple function of this many bits."""
        return self.lut * max(1, math.ceil(math.log(max(inputs, 2), self.lut_inputs)))


# Cautious estimates. benchmarks/timing.py checks those of ECP5 and iCE40 against nextpnr. Nothing
# checks the Artix-7's but Yosys's logic-only delay, as no open router for it comes from pip.
DELAYS = {
    "artix7": Delays(register=2.5, ram=2.5, lut=1.0, adder=1.5, adder_bit=0.03, lut_inputs=6),
    "ecp5": Delays(register=3.0, ram=5.5, lut=1.3, adder=1.9, adder_bit=0.04, lut_inputs=4),
    "ice40": Delays(register=9.0, ram=2.0, lut=3.8, adder=6.0, adder_bit=0.25, lut_inputs=4),
}
