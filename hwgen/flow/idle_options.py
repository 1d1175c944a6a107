"""Options that suit a build in general, but find nothing to act on in this one."""

from hwgen import graph as g
from hwgen.flow.checking import Findings
from hwgen.flow.options import BuildOptions
from hwgen.flow.quantizing import QuantizedModel
from hwgen.flow.source import Source


def idle_options(
    source: Source, options: BuildOptions, quantized: QuantizedModel, *, calibrated: bool
) -> list[str]:
    """A warning for each."""
    nodes = [node for node, _ in source.graph.operations()]
    has_sigmoid = any(isinstance(node, g.Sigmoid) for node in nodes)
    has_max_pool = any(isinstance(node, g.Pool) and node.kind == "max" for node in nodes)
    untouched = "the integers come from training"
    reasons = {
        "--sigmoid": options.sigmoid and not has_sigmoid and "the model has no sigmoid",
        "--pool": options.pool and not has_max_pool and "the model has no max pooling",
        "--tolerance": options.tolerance is not None and quantized.as_trained and untouched,
        "--input-rate": options.input_rate
        and not options.reaches("synth")
        and f"power is estimated after synthesis, and --until {options.until} stops before it",
    }
    found = [f"{name} has no effect: {reason}." for name, reason in reasons.items() if reason]
    if calibrated and (quantized.as_trained or quantized.fine_tuned):
        found.append(f"--calibration only measures the agreement: {untouched}.")
    return found


def missed_rate(findings: Findings, options: BuildOptions) -> list[str]:
    if not (options.input_rate and findings.power) or findings.power.report["mean_mw"] is not None:
        return []
    return [
        f"At {options.clock_mhz:g} MHz the design can't keep up with --input-rate "
        f"{options.input_rate:g}, so it has no mean power. Raise --clock or --pes."
    ]
