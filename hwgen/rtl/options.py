"""What a user chooses about the hardware. None of it changes the answer."""

from dataclasses import dataclass
from typing import Literal

from hwgen.network import Hardware
from hwgen.targets import DEFAULT_TARGET, FAMILIES, Family


@dataclass(frozen=True, kw_only=True)
class EngineOptions:
    """``lanes`` caps the values in a beat. An engine says which of these it takes.

    ``reload`` gives the design ``w_axis``. Unless ``preloaded``, its weights then lie in a RAM that
    starts empty, such as an SPRAM. ``portable`` leaves out the target's primitives.
    """

    engine: str = "parallel"
    target: str = DEFAULT_TARGET
    clock_mhz: float = 50
    pes: int | None = None
    lanes: int | None = None
    multipliers: Literal["none", "logic", "dsp"] = "none"
    reload: bool = False
    preloaded: bool = True
    portable: bool = True

    def __post_init__(self) -> None:
        # The engines take these options, so they can only be imported afterwards.
        from hwgen.rtl.engines import ENGINES

        ENGINES.find(self.engine).check(self)
        if not self.preloaded and not self.reload:
            raise ValueError("Weights that are not preloaded need reload")
        for name in ("clock_mhz", "pes", "lanes"):
            if (value := getattr(self, name)) is not None and not value > 0:
                raise ValueError(f"{name} must be positive, not {value}")

    @classmethod
    def of(cls, hardware: Hardware) -> "EngineOptions":
        """All that a built design's tables depend on. Its target and clock are not among that."""
        return cls(
            engine=hardware.engine,
            pes=hardware.pes,
            multipliers=hardware.multipliers,
            reload=bool(hardware.update_bytes),
        )

    @property
    def family(self) -> Family:
        return FAMILIES.find(self.target)
