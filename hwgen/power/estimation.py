"""The power estimate of a synthesised design."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import NotRequired, TypedDict

from hwgen.arrays import Ints
from hwgen.errors import InputError
from hwgen.network import Hardware
from hwgen.power.activity import Activity, measure_activity
from hwgen.power.energy import Coefficients, load_coefficients
from hwgen.power.saif import saif_file
from hwgen.synth import Synthesis
from hwgen.tools.progress import Progress, silent
from hwgen.verify.streaming import checked_codes

# A picojoule in each cycle of one megahertz, in milliwatts.
_MW = 1e-3


class SleepReport(TypedDict):
    """Where the rate of inputs is unknown or too high, the means are None."""

    parts_mw: dict[str, float] | None
    asleep_mw: float
    network_awake_pct: float | None
    around_awake_pct: float | None
    coin_cell_mah: float
    coin_cell_days_linear_regulator: float | None
    basis: str


class PowerReport(TypedDict):
    static_mw: float
    dynamic_mw: float
    energy_per_inference_nj: float
    parts_mw: dict[str, float]
    idle_mw: float
    mean_mw: float | None
    mean_clock_stopped_mw: float | None
    seconds_per_inference: float | None
    inferences: int
    basis: str
    # Inside a system wrapper, whose clocks stop.
    coin_cell_days: NotRequired[float | None]
    sleep: NotRequired[SleepReport]


@dataclass(frozen=True)
class PowerEstimate:
    """``saif`` lies in the cache, and exists where a vendor's tool can read it."""

    report: PowerReport
    saif: Path | None


def estimate(
    synthesis: Synthesis,
    hardware: Hardware,
    inputs: Ints,
    expected: Ints,
    *,
    clock_mhz: float,
    real_inputs: bool,
    seconds_per_inference: float | None,
    progress: Progress = silent,
    update: bytes | None = None,
) -> PowerEstimate:
    """Power from the netlist's switching on ``inputs``, which should be typical ones.

    Raises ``CheckError`` if the netlist's outputs are not ``expected``. ``update`` is loaded first.
    """
    inputs = checked_codes(inputs, hardware.input, "inputs")
    expected = checked_codes(expected, hardware.output, "expected outputs")
    if not 0 < len(inputs) == len(expected):
        raise InputError(
            "A power estimate needs inputs, and an expected output for each. "
            f"It has {len(inputs)} and {len(expected)}."
        )
    for name, value in (("clock", clock_mhz), ("time between inferences", seconds_per_inference)):
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"The {name} must be a positive number, not {value}.")
    activity = measure_activity(synthesis, hardware, inputs, expected, progress, update)
    coefficients = load_coefficients(synthesis.target.name)
    report = power_figures(activity, coefficients, clock_mhz, seconds_per_inference)
    report["basis"] = _basis(activity, coefficients, real_inputs, report)
    for_vendor = synthesis.target.family.vendor_flow is not None
    return PowerEstimate(report, saif_file(synthesis, activity, clock_mhz) if for_vendor else None)


def power_figures(
    activity: Activity, coefficients: Coefficients, clock_mhz: float, seconds: float | None
) -> PowerReport:
    """Dynamic power at full rate, and mean power with an inference every ``seconds``."""
    clock = coefficients.clock_energy(activity.clock_loads)
    # A pipeline's filling and draining belong to its inferences, but not to its interval.
    squeeze = activity.cycles / (activity.inferences * activity.interval)
    switching = coefficients.switching_energy(activity.busy)
    parts = {"clock": clock} | {part: energy * squeeze for part, energy in switching.items()}
    dynamic_mw = sum(parts.values()) * clock_mhz * _MW
    idle_mw = (clock + sum(coefficients.switching_energy(activity.idle).values())) * clock_mhz * _MW
    duty = None if seconds is None else activity.interval / (clock_mhz * 1e6 * seconds)
    mean_mw = clock_stopped_mw = None
    if duty is not None and duty <= 1:
        clock_stopped_mw = coefficients.static_mw + duty * dynamic_mw
        mean_mw = clock_stopped_mw + (1 - duty) * idle_mw
    return {
        "static_mw": coefficients.static_mw,
        "dynamic_mw": dynamic_mw,
        "energy_per_inference_nj": sum(parts.values()) * activity.interval / 1000,
        "parts_mw": {part: energy * clock_mhz * _MW for part, energy in parts.items()},
        "idle_mw": idle_mw,
        "mean_mw": mean_mw,
        "mean_clock_stopped_mw": clock_stopped_mw,
        "seconds_per_inference": seconds,
        "inferences": activity.inferences,
        "basis": coefficients.basis,
    }


def _basis(
    activity: Activity, coefficients: Coefficients, real_inputs: bool, report: PowerReport
) -> str:
    inputs = f"{'real' if real_inputs else 'synthetic'} input{'s' * (activity.inferences != 1)}"
    counted = ""
    if activity.recorded_cycles < activity.cycles:
        counted = f", counted in {activity.recorded_cycles:,} of {activity.cycles:,} cycles"
    sentences = [
        f"An estimate from the netlist's toggles on {activity.inferences:,} {inputs} "
        f"at full rate{counted}.",
        coefficients.basis,
        "It leaves out I/O pins and glitches.",
    ]
    seconds, mean = report["seconds_per_inference"], report["mean_mw"]
    if seconds is not None and mean is None:
        sentences.append(f"At this clock the design can't finish an inference every {seconds:g} s.")
    elif mean is not None and report["static_mw"] + report["parts_mw"]["clock"] > mean / 2:
        sentences.append(f"At one inference every {seconds:g} s, static and clock power dominate.")
    return " ".join(sentences)
