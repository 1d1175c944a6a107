"""The verdict and the headline figures, which both views put first."""

from dataclasses import dataclass
from typing import Literal

from hwgen.report import quality, text
from hwgen.report.quality import Headline
from hwgen.report.schema import Report, Resources

State = Literal["passed", "failed", "open"]


@dataclass(frozen=True)
class Check:
    state: State
    title: str
    detail: str


@dataclass(frozen=True)
class Use:
    """How much of one resource the design takes."""

    key: str
    name: str
    used: float
    available: float | None

    @property
    def share(self) -> float | None:
        return 100 * self.used / self.available if self.available else None


def describe(report: Report) -> str:
    network, clock = report["network"], report["timing"]["clock_mhz"]
    engine = network["engine"] and f"{network['engine']} engine"
    if engine and network["pes"]:
        engine += f" with {text.counted(network['pes'], 'PE')}"
    parameters = report["model"]["parameters"]
    parts = [
        report["board"] and text.label(report["board"]["title"], 40),
        report["target"]["device"],
        clock and f"{clock:g} MHz",
        engine,
        network["steps"] and text.counted(network["steps"], "step"),
        network["encoder"] and f"{network['encoder']} encoder",
        parameters and text.counted(parameters, "parameter"),
        network["weights"] and f"{network['weights']} weights",
    ]
    found, model = ", ".join(part for part in parts if part), report["model"]
    if model["outputs"] is None:
        return found
    assumed = ", assumed" if model["task_alternative"] else ""
    return f"{found}; {model['task']} ({model['outputs']}{assumed})"


def verdict(report: Report) -> Check:
    simulation, *_ = found = checks(report)
    if report["failures"] or any(check.state == "failed" for check in found):
        return Check("failed", "Failed", "The design failed a check. Don't use it as it is.")
    if simulation.state == "open":
        return Check("open", "Not verified", "The Verilog was generated, but not simulated.")
    if report["agreement"]["beyond_tolerance"]:
        detail = "The Verilog matched the golden model, which strays from the trained one."
        return Check("open", "Verified, but beyond the tolerance", detail)
    return Check("passed", "Verified", "The Verilog matched the golden model bit for bit.")


def checks(report: Report) -> list[Check]:
    return [_simulation(report), _multipliers(report), _fit(report), _clock(report)]


def system_checks(report: Report) -> list[Check]:
    """Those of the modules that ``--monitor`` and ``--board`` add."""
    sections = (
        ("Monitor", report["monitor"], "decisions and alarms equal the golden model's"),
        ("Board", report["board"], "simulated through its pins and its serial link"),
    )
    return [
        Check("passed", name, done) if own["verification"] else Check("open", name, "not verified")
        for name, own, done in sections
        if own
    ]


def lut_key(resources: Resources) -> Literal["luts", "luts_placed"]:
    """A report from before ``luts_placed`` has only Yosys's count of cells."""
    return "luts" if resources["luts_placed"] is None else "luts_placed"


def uses(report: Report) -> list[Use]:
    capacity, resources = report["target"]["capacity"] or {}, report["resources"]
    counts = (
        ("logic_cells", "Logic cells", resources["logic_cells"]),
        (lut_key(resources), "LUTs", resources[lut_key(resources)]),
        ("flip_flops", "Flip-flops", resources["flip_flops"]),
        ("carries", "Carry cells", resources["carries"]),
        ("brams", "Block RAMs", resources["brams"]),
        ("sprams", "SPRAMs", resources["sprams"]),
        ("dsps", "DSP blocks", resources["dsps"]),
    )
    return [Use(key, name, n, capacity.get(key)) for key, name, n in counts if n is not None]


def headlines(report: Report) -> list[Headline]:
    first = quality.accuracy(report) or quality.agreement(report)
    return [first, _area(report), _latency(report), _energy(report)]


def all_headlines(report: Report) -> list[Headline]:
    """With those for which the top of the page has no room."""
    first, *rest = headlines(report)
    found = [first, quality.agreement(report), *rest, activity(report), sleep(report)]
    titles = [headline.title for headline in found]
    return [found[titles.index(title)] for title in dict.fromkeys(titles)]


def activity(report: Report) -> Headline:
    """What a mean inference of a spiking design does."""
    found = report["neuromorphic"]
    if not found or found["spikes"] is None:
        return Headline("Spikes", None, "not counted")
    detail = (
        f"an inference, with {text.significant(found['synaptic_ops'])} additions "
        f"in {text.significant(found['mean_steps'])} steps"
    )
    if found["dense_cycles"] and found["mean_cycles"]:
        share = text.percent(100 * found["mean_cycles"] / found["dense_cycles"])
        detail += f"; {share} of a dense run's cycles"
    return Headline("Spikes", text.significant(found["spikes"]), detail)


def sleep(report: Report) -> Headline:
    """The mean of a chip whose clocks stop between decisions."""
    power = report["power"]
    if not power["sleep"]:
        return Headline("Power", None, "not estimated")
    if power["mean_mw"] is None:
        asleep = _watts(power["sleep"]["asleep_mw"])
        return Headline("Power", asleep, f"asleep, estimated. {power['sleep']['basis']}")
    detail = (
        f"mean, estimated for the core alone; {text.significant(power['coin_cell_days'])} days on "
        f"a {power['sleep']['coin_cell_mah']} mAh coin cell"
    )
    return Headline("Power", _watts(power["mean_mw"]), detail)


def _simulation(report: Report) -> Check:
    result = report["verification"]
    vectors = text.counted(result["vectors"], "vector")
    if result["mismatches"]:
        mismatches = text.counted(result["mismatches"], "mismatch", "mismatches")
        return Check("failed", "RTL", mismatches + (f" in {vectors}" if result["vectors"] else ""))
    if result["mismatches"] is None or not result["vectors"]:
        return Check("open", "RTL", "not verified")
    real = f" ({text.count(result['real_vectors'])} real)" if result["real_vectors"] else ""
    return Check("passed", "RTL", f"0 mismatches in {vectors}{real}")


def _multipliers(report: Report) -> Check:
    cells, blocks = report["resources"]["multiplier_cells"], report["resources"]["dsps"]
    if cells is None or blocks is None:
        return Check("open", "Multipliers", "not synthesised")
    found = f"{text.counted(cells, 'cell')} before mapping, {text.counted(blocks, 'DSP block')}"
    if report["network"]["multipliers"] in ("logic", "dsp"):
        return Check("open", "Multipliers", f"conventional baseline: {found}")
    return Check("failed" if cells or blocks else "passed", "Multipliers", found)


def _fit(report: Report) -> Check:
    known = [use for use in uses(report) if use.available]
    if not known:
        return Check("open", "Fit", "not synthesised")
    fullest = max(known, key=lambda use: use.share or 0)
    share = fullest.share or 0
    detail = f"{text.percent(share)} of the device's {_in_sentence(fullest.name)}"
    if share > 100:
        return Check("failed", "Fit", detail)
    # The cells can be few enough and still defeat the placer.
    if report["failures"] and report["timing"]["fmax_mhz"] is None:
        return Check("open", "Fit", f"{detail}, not placed")
    return Check("passed", "Fit", detail)


def _clock(report: Report) -> Check:
    timing = report["timing"]
    clock, fmax, delay = timing["clock_mhz"], timing["fmax_mhz"], timing["logic_delay_ns"]
    if clock and fmax is not None:
        detail = f"Fmax {text.count(fmax)} MHz, for a clock of {clock:g} MHz"
        return Check("passed" if fmax >= clock else "failed", "Clock", detail)
    if clock and delay is not None:
        period = 1000 / clock
        detail = f"not routed; logic alone takes {text.count(delay)} of {text.count(period)} ns"
        return Check("failed" if delay > period else "open", "Clock", detail)
    return Check("open", "Clock", "not routed")


def _area(report: Report) -> Headline:
    resources = report["resources"]
    if resources["luts"] is None:
        return Headline("Area", None, "not synthesised")
    others = {
        "flip-flop": resources["flip_flops"],
        "block RAM": resources["brams"],
        "SPRAM": resources["sprams"],
        "logic cell": resources["logic_cells"],
        "DSP block": resources["dsps"],
    }
    detail = ", ".join(text.counted(count, noun) for noun, count in others.items() if count)
    luts = resources[lut_key(resources)]
    if luts != resources["luts"]:
        detail = f"once placed, from {text.count(resources['luts'])} LUT cells; {detail}"
    return Headline("Area", text.counted(luts, "LUT"), detail.removesuffix("; "))


def _latency(report: Report) -> Headline:
    timing = report["timing"]
    if timing["latency_cycles"] is None:
        return Headline("Latency", None, "not measured")
    detail = text.counted(timing["latency_cycles"], "cycle")
    if report["neuromorphic"] and timing["mean_cycles"] is not None:
        mean = text.duration(timing["mean_cycles"], timing["clock_mhz"])
        detail = f"the longest seen, {detail}; {mean} on average"
    elif interval := timing["interval_cycles"]:
        every = "cycle" if interval == 1 else text.counted(interval, "cycle")
        detail += f"; a result every {every}"
    return Headline("Latency", text.duration(timing["latency_cycles"], timing["clock_mhz"]), detail)


def _energy(report: Report) -> Headline:
    power = report["power"]
    if power["energy_per_inference_nj"] is None:
        return Headline("Energy", None, "not estimated")
    dynamic, static = _watts(power["dynamic_mw"]), _watts(power["static_mw"])
    energy = text.quantity(power["energy_per_inference_nj"], "J", 1e-9)
    if power["input_rate_hz"] and power["mean_mw"] is not None:
        mean = _watts(power["mean_mw"])
        rate = f"mean at {text.significant(power['input_rate_hz'])} Hz, estimated"
        if power["sleep"]:
            rate += sleep(report).detail.removeprefix("mean, estimated")
        return Headline("Power", mean, f"{rate}; {static} static, {energy} an inference")
    detail = f"an inference, estimated; {dynamic} dynamic at full rate, {static} static"
    return Headline("Energy", energy, detail)


def _watts(milliwatts: float | None) -> str:
    return text.quantity(milliwatts, "W", 1e-3)


def _in_sentence(name: str) -> str:
    return name if name[:2].isupper() else name[0].lower() + name[1:]
