"""The quantiser's entry point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

from hwgen import golden
from hwgen import graph as g
from hwgen.arrays import Floats
from hwgen.errors import CheckError, InputError
from hwgen.network import Network
from hwgen.quantize import advice
from hwgen.quantize.analysis.calibration import Origin, calibrate, find_outliers
from hwgen.quantize.analysis.centring import centre_logits, common_mode_dominates
from hwgen.quantize.analysis.fidelity import Fidelity, Verdict
from hwgen.quantize.analysis.plan import make_plan
from hwgen.quantize.analysis.samples import affordable, check_range, check_samples, sample_range
from hwgen.quantize.lower.curves import sigmoid_curve
from hwgen.quantize.rounding.exact import exact_scheme
from hwgen.quantize.schemes import KBit, Paper, parse_scheme
from hwgen.quantize.search.precision import search
from hwgen.quantize.summary import LayerSummary, describe_layers, measure_errors, worst_tensor
from hwgen.quantize.trained import read_trained
from hwgen.tasks import Agreement
from hwgen.tools.progress import Progress, silent

MIN_ACT_BITS = 2
MAX_ACT_BITS = 24
_MADE_UP_VALUES = 1 << 23


@dataclass(frozen=True, eq=False)
class Quantized:
    """``agreement`` and ``layers`` go into the report as they are.

    A network ``as_trained`` was read off k-bit training, with no search.
    """

    network: Network
    warnings: tuple[str, ...]
    agreement: Agreement
    layers: list[LayerSummary]
    as_trained: bool = False


def quantize(
    graph: g.Graph,
    samples: Floats | None,
    *,
    weights: str = "auto",
    act_bits: int | None = None,
    tolerance: float = 1.0,
    sigmoid: str = "accurate",
    input_range: tuple[float, float] | None = None,
    progress: Progress = silent,
    drawn: bool = False,
    class_names: Sequence[str] = (),
) -> Quantized:
    """The integer network for a graph. The same arguments give the same network.

    ``tolerance`` is the percentage of the task's decisions that may change, or of an output's
    spread that its RMS error may reach. ``weights="auto"`` raises ``CheckError`` if the samples
    show that no choice meets it. Without samples, inputs are made up from ``input_range``; with
    them, the input port covers that range too. ``drawn`` says that the samples come from a model's
    stored statistics, and not from the user. Warnings use the ``class_names``.
    """
    asked = parse_scheme(weights)
    _check_options(act_bits, tolerance, sigmoid, input_range)
    made_up, warnings = samples is None, []
    if samples is None:
        low, high = input_range = input_range or (-1.0, 1.0)
        count = affordable(math.prod(graph.input_shape), _MADE_UP_VALUES, 64, 2000)
        samples = sample_range(graph.input_shape, low, high, count, seed=0)
        warnings.append(
            f"No calibration samples: ranges and weights were fitted to random inputs from {low:g} "
            f"to {high:g}, and real inputs may give other results. Inputs outside that "
            "range saturate. Give real samples with --calibration."
        )
    samples = check_samples(samples, graph.input_shape)

    if isinstance(asked, KBit):
        same_bits = act_bits in (None, asked.bits)
        if same_bits and (result := _as_trained(graph, asked, samples, sigmoid)):
            return result
        warnings.append(
            f"The weights were fitted to {asked}, and the activations don't follow its rule. "
            f"That needs a model from `hwgen train --weights {asked}`, and no other --act-bits."
        )

    kept = asked if isinstance(asked, Paper) else exact_scheme(graph, asked)
    if kept is None and common_mode_dominates(graph, samples):
        graph = centre_logits(graph)
    plan = make_plan(graph, keep_weights=kept is not None)
    bits = None if act_bits is None else int(act_bits)
    origin: Origin = "range" if made_up else "statistics" if drawn else "user"

    def attempt(chosen: Floats, share: float) -> tuple[Fidelity, Verdict]:
        progress("Calibrating")
        calibration = calibrate(plan, chosen, input_range, origin)
        fidelity = Fidelity(calibration, tolerance / 100, share, class_names)
        return fidelity, search(fidelity, kept or asked, bits, sigmoid, progress)

    # Kept weights leave widths as the only cost, and a bit more is cheap.
    fidelity, verdict = attempt(samples, 0.5 if kept else 1)
    left_out = 0
    # A saturated outlier costs one decision at most, which the tolerance can afford.
    if verdict.assessments[0].miss and graph.task.decides and asked is None:
        outliers = find_outliers(samples, tolerance / 200)
        if outliers.any() and (clipped := attempt(samples[~outliers], 0.5))[1].passed:
            (fidelity, verdict), left_out = clipped, int(outliers.sum())
            warnings.append(
                f"{left_out:,} of the {len(samples):,} calibration samples lie so far beyond the "
                "others that no width holds both. They were left out, first row "
                f"{outliers.argmax()} (counting from 0). Inputs like them saturate, and may "
                "change class."
            )
    calibration, network = fidelity.calibration, verdict.candidate.network
    errors = measure_errors(calibration, verdict.candidate)

    if isinstance(asked, Paper):
        warnings += advice.clipping_warnings(graph, asked)
    warnings += advice.state_warnings(calibration, errors)
    if not made_up and not (kept and drawn):
        warnings += advice.sample_warnings(fidelity, len(samples), tolerance, class_names)
    for number, shortfall in advice.shortfalls(verdict, tolerance, searched=asked is None):
        worst = worst_tensor(plan, network, errors)
        culprit = f"Layer {network.layers[worst - 1].name!r}" if worst else "The input's rounding"
        if number:
            other = graph.task.readings[number].name
            warnings.append(
                f"If this model's task is {other}: {shortfall} Give --task {other}, or "
                f"--task {graph.task.name} if it is not."
            )
            continue
        remedy = advice.remedy(asked, bits, sigmoid)
        message = f"{shortfall} {culprit} adds the most error. {remedy}"
        if asked is None and not made_up and verdict.assessments[0].certain:
            raise CheckError(message)
        warnings.append(message)

    if made_up:
        basis = "random inputs from the input range"
    elif len(calibration.samples) > len(calibration.fit):
        basis = "calibration samples that no weight was fitted to"
    else:
        basis = "the one calibration sample, which the weights were fitted to"
    missed = verdict.assessments[0].miss is not None
    basis += f", without {left_out:,} outlier{'s' * (left_out > 1)}" if left_out else ""
    return Quantized(
        network=network,
        warnings=tuple(warnings),
        agreement=verdict.agreement | {"basis": basis, "beyond_tolerance": missed},
        layers=describe_layers(plan, network, errors),
    )


def _as_trained(graph: g.Graph, scheme: KBit, samples: Floats, sigmoid: str) -> Quantized | None:
    """The network of k-bit training, if it is one. No tolerance applies to trained integers."""
    plan = make_plan(graph, keep_weights=False)
    if (candidate := read_trained(plan, scheme, sigmoid)) is None:
        return None
    calibration, network = calibrate(plan, samples, None), candidate.network
    validated = samples[calibration.validation]
    scores = golden.decode(network, golden.run(network, golden.encode(network, validated)))
    basis = "calibration samples; the float network leaves out the trained rounding"
    return Quantized(
        network=network,
        warnings=(),
        agreement=graph.task.compare(g.run(graph, validated), scores, basis),
        layers=describe_layers(plan, network, measure_errors(calibration, candidate)),
        as_trained=True,
    )


def _check_options(
    act_bits: int | None, tolerance: float, sigmoid: str, input_range: tuple[float, float] | None
) -> None:
    if act_bits is not None and not (
        isinstance(act_bits, Integral) and MIN_ACT_BITS <= act_bits <= MAX_ACT_BITS
    ):
        raise InputError(f"--act-bits is {MIN_ACT_BITS} to {MAX_ACT_BITS}, not {act_bits}.")
    if not 0 <= tolerance <= 100:
        raise InputError(f"--tolerance is a percentage from 0 to 100, not {tolerance:g}.")
    sigmoid_curve(sigmoid)
    if input_range is not None:
        check_range(*input_range)
