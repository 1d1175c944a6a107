"""Gathers what the stages found into the object of ``report.json``."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hwgen.flow.checking import Findings
from hwgen.flow.comparing import compare_scores
from hwgen.flow.generating import GENERATORS, Rtl
from hwgen.flow.options import BuildOptions
from hwgen.flow.quantizing import QuantizedModel
from hwgen.flow.scoring import Scores
from hwgen.flow.source import Source
from hwgen.flow.stimulus import Stimulus
from hwgen.flow.system import Outer
from hwgen.flow.system_report import board_section, monitor_section
from hwgen.network import Hardware, Network, Port, Stream
from hwgen.rtl.sizing import array_cycles
from hwgen.tasks import Task
from hwgen.tools.cache import installed_version

FORMAT_VERSION = 1
_ICE40_SPRAMS = 4
_POWER_KEYS = (
    "static_mw",
    "dynamic_mw",
    "energy_per_inference_nj",
    "basis",
    "parts_mw",
    "mean_mw",
    "seconds_per_inference",
)


@dataclass(frozen=True, kw_only=True)
class Outcome:
    source: Source
    class_names: tuple[str, ...]
    options: BuildOptions
    quantized: QuantizedModel
    task: Task
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    rtl: Rtl
    stimulus: Stimulus
    findings: Findings
    scores: Scores
    outer: Outer | None = None


def make_report(outcome: Outcome) -> dict[str, Any]:
    source, network, findings = outcome.source, outcome.quantized.network, outcome.findings
    hardware, device = outcome.rtl.hardware, outcome.options.device
    spiking = outcome.options.spiking_options()
    scores, task = outcome.scores, outcome.task
    verification = findings.verification or {}
    resources = dict.fromkeys([*device.capacity, "multiplier_cells"])
    power = findings.power.report if findings.power else dict.fromkeys(_POWER_KEYS)
    monitor = monitor_section(outcome.outer, findings)
    capacity = device.capacity | ({} if hardware.preloaded else {"sprams": _ICE40_SPRAMS})
    return {
        "format": FORMAT_VERSION,
        "model": {
            "name": source.name,
            "parameters": source.graph.parameters,
            "task": task.name,
            "task_alternative": task.alternative and task.alternative.name,
            "outputs": task.describe(),
            "classes": task.name_count if task.decides else 1,
            "class_names": list(outcome.class_names) if task.decides else [],
            "output_names": None if task.decides else list(outcome.class_names),
        },
        "target": {"name": device.name, "device": device.device, "capacity": capacity},
        "network": {
            "engine": hardware.engine,
            "weights": outcome.quantized.scheme,
            "weight_bits": outcome.rtl.weight_bits,
            "steps": network.steps,
            "encoder": spiking and spiking.encoder,
            "fine_tuned": spiking and outcome.quantized.fine_tuned,
            "pes": hardware.pes,
            "multipliers": hardware.multipliers,
            "adders": outcome.rtl.adders,
        },
        "interface": {
            "input": _port(network.input, hardware.input),
            "output": _port(network.output, hardware.output),
            "decisions": _decisions(network, hardware),
            "update": hardware.update_bytes
            and {"bytes": hardware.update_bytes, "preloaded": hardware.preloaded},
        },
        "verification": {
            **{name: verification.get(name) for name in ("simulator", "vectors", "mismatches")},
            "real_vectors": outcome.stimulus.real if verification else None,
            "checks": verification.get("checks"),
        },
        "agreement": scores.agreement,
        "evaluation": scores.evaluation,
        "resources": findings.synthesis.resources if findings.synthesis else resources,
        "network_resources": findings.network_synthesis and findings.network_synthesis.resources,
        "timing": {
            "clock_mhz": outcome.options.clock_mhz,
            "routed": findings.routed is not None,
            "fmax_mhz": findings.routed and findings.routed.fmax_mhz,
            "harness": findings.routed and findings.routed.harness,
            "logic_delay_ns": findings.synthesis and findings.synthesis.logic_delay_ns,
            "latency_cycles": verification.get("latency_cycles"),
            "interval_cycles": verification.get("interval_cycles"),
            "mean_cycles": verification.get("mean_cycles"),
            "max_latency_cycles": hardware.max_latency,
            "busy_pct": verification.get("busy_pct"),
        },
        "power": power | {"input_rate_hz": outcome.options.input_rate},
        "neuromorphic": scores.spikes and _neuromorphic(outcome, scores.spikes),
        "board": board_section(outcome.outer, findings),
        "monitor": monitor,
        "layers": outcome.quantized.layers,
        "comparison": compare_scores(
            source.graph, network, task, outcome.stimulus, verification.get("outputs")
        ),
        "tools": _tools(findings),
        "notes": [*_model_notes(source, monitor), *outcome.notes],
        "warnings": list(outcome.warnings),
        "failures": findings.failures,
    }


def _model_notes(source: Source, monitor: dict[str, Any] | None) -> list[str]:
    """A monitor does on the chip what the model's notes leave to the host."""
    notes = list(source.info.notes if source.info else ())
    if monitor is None:
        return notes
    return [*(note for note in notes if not note.startswith("The host")), *monitor["notes"]]


def _port(port: Port, stream: Stream) -> dict[str, Any]:
    def plain(values: np.ndarray) -> object:
        return values[0].item() if np.all(values == values[0]) else values.tolist()

    return {
        "shape": list(port.shape),
        "lanes": stream.lanes,
        "lane_bits": stream.lane_bits,
        "bits": port.format.bits,
        "signed": port.format.signed,
        "scale": plain(port.scale),
        "zero_point": plain(port.zero_point),
    }


def _decisions(network: Network, hardware: Hardware) -> dict[str, Any] | None:
    if not network.codes_a_decision:
        return None
    return {
        "count": hardware.decisions,
        "beats": hardware.beats_a_decision,
        "bits": hardware.class_bits,
        "threshold": network.threshold,
    }


def _neuromorphic(outcome: Outcome, spikes: dict[str, Any]) -> dict[str, Any]:
    return {
        **spikes,
        "dense_cycles": array_cycles(outcome.quantized.network, outcome.rtl.options),
        "mean_cycles": (outcome.findings.verification or {}).get("mean_cycles"),
    }


def _tools(findings: Findings) -> dict[str, str]:
    packages = ["hwgen", "numpy", *GENERATORS, *(["cocotb"] if findings.verification else [])]
    tools = {name: version for name in packages if (version := installed_version(name))}
    if findings.verification:
        tools["simulator"] = findings.verification["simulator"]
    for stage in (findings.synthesis, findings.routed):
        tools |= stage.tools if stage else {}
    return tools
