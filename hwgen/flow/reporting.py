"""Gathers what the stages found into the object of ``report.json``."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from hwgen.arrays import Floats, Ints
from hwgen.flow.checking import Findings
from hwgen.flow.comparing import compare_scores
from hwgen.flow.folder import BITSTREAM
from hwgen.flow.generating import GENERATORS, Rtl
from hwgen.flow.inputs import Inputs
from hwgen.flow.options import BuildOptions
from hwgen.flow.quantizing import QuantizedModel
from hwgen.flow.scoring import Scores
from hwgen.flow.source import Source
from hwgen.flow.stimulus import Stimulus
from hwgen.flow.system import SystemWrapper
from hwgen.network import Hardware, Network, Port, Stream
from hwgen.report import schema
from hwgen.report.migration import with_all_keys
from hwgen.rtl.engines import ENGINES
from hwgen.targets.board import Chip, is_input
from hwgen.tools.cache import installed_version

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What each stage gave."""

    inputs: Inputs
    options: BuildOptions
    quantized: QuantizedModel
    rtl: Rtl
    wrapper: SystemWrapper | None
    stimulus: Stimulus
    findings: Findings
    scores: Scores
    warnings: list[str]


def make_report(outcome: Outcome, forecasts: list[str]) -> schema.Report:
    """``forecasts`` are the warnings that were given before the work."""
    source, task, names = outcome.inputs.source, outcome.inputs.task, outcome.inputs.class_names
    network, hardware = outcome.quantized.network, outcome.rtl.hardware
    findings, options, wrapper = outcome.findings, outcome.options, outcome.wrapper
    simulated, synthesis, routed = findings.verification, findings.synthesis, findings.routed
    device, spiking = options.device, options.spiking_options()
    monitor = _monitor(wrapper, findings)
    spram = None if hardware.preloaded else device.family.memories.spram
    capacity = device.capacity | ({"sprams": spram.blocks} if spram else {})
    used = (
        synthesis.resources if synthesis else dict.fromkeys([*device.capacity, "multiplier_cells"])
    )
    alone = findings.network_synthesis
    power = {**findings.power.report} if findings.power else {}
    power["input_rate_hz"] = options.input_rate
    return {
        "format": FORMAT_VERSION,
        "model": {
            "name": source.name,
            "parameters": source.graph.parameters,
            "task": task.name,
            "task_alternative": task.alternative.name if task.alternative else None,
            "outputs": task.describe(),
            "classes": task.name_count if task.decides else 1,
            "class_names": list(names) if task.decides else [],
            "output_names": None if task.decides else list(names),
        },
        "target": {"name": device.name, "device": device.device, "capacity": capacity},
        "network": {
            "engine": hardware.engine,
            "weights": outcome.quantized.scheme,
            "weight_bits": outcome.rtl.weight_bits,
            "steps": network.steps,
            "encoder": spiking.encoder if spiking else None,
            "fine_tuned": outcome.quantized.fine_tuned if spiking else None,
            "pes": hardware.pes,
            "multipliers": hardware.multipliers,
            "adders": outcome.rtl.adders,
        },
        "interface": _interface(network, hardware),
        "verification": {
            "simulator": simulated and simulated["simulator"],
            "vectors": simulated and simulated["vectors"],
            "mismatches": simulated and simulated["mismatches"],
            "real_vectors": simulated and outcome.stimulus.real,
            "checks": simulated and simulated["checks"],
        },
        "agreement": outcome.scores["agreement"],
        "evaluation": outcome.scores.get("evaluation"),
        "resources": cast(schema.Resources, used),
        "network_resources": cast(schema.Resources, alone.resources) if alone else None,
        "timing": {
            "clock_mhz": options.clock_mhz,
            "routed": routed is not None,
            "fmax_mhz": routed.fmax_mhz if routed else None,
            "harness": routed.harness if routed else None,
            "logic_delay_ns": synthesis.logic_delay_ns if synthesis else None,
            "latency_cycles": simulated and simulated["latency_cycles"],
            "interval_cycles": simulated and simulated["interval_cycles"],
            "mean_cycles": simulated and simulated["mean_cycles"],
            "max_latency_cycles": hardware.max_latency,
            "busy_pct": simulated and simulated["busy_pct"],
        },
        "power": with_all_keys(power, schema.Power, optional=False),
        "neuromorphic": _neuromorphic(outcome),
        "board": _board(wrapper.chip, findings) if wrapper and wrapper.chip else None,
        "monitor": monitor,
        "layers": outcome.quantized.layers,
        "comparison": compare_scores(
            source.graph, network, task, outcome.stimulus, simulated and simulated["outputs"]
        ),
        "tools": _tools(findings),
        "notes": [*_model_notes(source, monitor), *outcome.inputs.notes],
        "warnings": [*forecasts, *outcome.warnings],
        "failures": findings.failures,
    }


def _model_notes(source: Source, monitor: schema.MonitorSection | None) -> list[str]:
    """A monitor does on the chip what the model's notes leave to the host."""
    notes = list(source.info.notes if source.info else ())
    if monitor is None:
        return notes
    return [*(note for note in notes if not note.startswith("The host")), *monitor["notes"]]


def _interface(network: Network, hardware: Hardware) -> schema.Interface:
    decisions: schema.Decisions = {
        "count": hardware.decisions,
        "beats": hardware.beats_a_decision,
        "bits": hardware.class_bits,
        "threshold": network.threshold,
    }
    size = hardware.update_bytes
    return {
        "input": _port(network.input, hardware.input),
        "output": _port(network.output, hardware.output),
        "decisions": decisions if network.codes_a_decision else None,
        "update": {"bytes": size, "preloaded": hardware.preloaded} if size else None,
    }


def _port(port: Port, stream: Stream) -> schema.StreamPort:
    def plain(values: Floats | Ints) -> float | list[float]:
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


def _neuromorphic(outcome: Outcome) -> schema.Neuromorphic | None:
    if "spikes" not in outcome.scores:
        return None
    rtl, simulated = outcome.rtl, outcome.findings.verification
    dense = ENGINES[rtl.hardware.engine].dense_cycles(outcome.quantized.network, rtl.options)
    mean = simulated and simulated["mean_cycles"]
    return {**outcome.scores["spikes"], "dense_cycles": dense, "mean_cycles": mean}


def _board(chip: Chip, findings: Findings) -> schema.BoardSection:
    board, bitstream = chip.board, findings.bitstream
    return {
        "name": board.name,
        "title": board.title,
        "package": board.package,
        "oscillator_mhz": board.oscillator_mhz,
        "divider": chip.divider,
        "baud": chip.baud,
        "identity": f"{chip.identity:08x}",
        "bitstream": f"{BITSTREAM}/{bitstream.name}" if bitstream else None,
        "pins": [
            {
                "port": port,
                "direction": "in" if is_input(port) else "out",
                "pin": pin.site,
                "label": pin.label,
                "inverted": pin.inverted,
            }
            for port, pin in board.pins.items()
        ],
        "verification": findings.system_verification.get("board"),
    }


def _monitor(wrapper: SystemWrapper | None, findings: Findings) -> schema.MonitorSection | None:
    if wrapper is None or wrapper.spec is None:
        return None
    verification = findings.system_verification.get("monitor")
    return {**wrapper.spec.summary(), "verification": verification}


def _tools(findings: Findings) -> dict[str, str]:
    packages = ["hwgen", "numpy", *GENERATORS, *(["cocotb"] if findings.verification else [])]
    tools = {name: version for name in packages if (version := installed_version(name))}
    if findings.verification:
        tools["simulator"] = findings.verification["simulator"]
    for stage in (findings.synthesis, findings.routed):
        tools |= stage.tools if stage else {}
    return tools
