"""The last stage: everything goes into the design folder at once."""

import io
import json
import shutil
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from hwgen.flow import folder as names
from hwgen.flow.reporting import Outcome
from hwgen.synth import write_vivado_project
from hwgen.tools.cache import cached_folder, code_digest, digest, installed_version


def write_design(
    destination: Path, outcome: Outcome, report: dict[str, Any], waveforms: Path
) -> None:
    manifest = {
        "hardware": names.hardware_to_json(outcome.rtl.hardware),
        "engine_options": asdict(outcome.rtl.options),
    }
    page = _page(report)
    with names.writing_design(destination, manifest) as folder:
        shutil.copytree(outcome.rtl.folder, folder / names.RTL)
        for name in (names.NETWORK, names.GRAPH):
            shutil.copyfile(outcome.quantized.folder / name, folder / name)
        if outcome.source.folder is not None:
            shutil.copyfile(outcome.source.folder / names.MODEL_INFO, folder / names.MODEL_INFO)
        (folder / names.INPUTS).parent.mkdir()
        _save_array(folder / names.INPUTS, outcome.stimulus.inputs)
        _save_array(folder / names.EXPECTED, outcome.stimulus.expected)
        names.write_json(folder / names.REPORT, report)
        shutil.copyfile(page, folder / names.PAGE)
        if outcome.options.target == "artix7":
            power = outcome.findings.power
            write_vivado_project(
                folder / "vivado",
                [names.VERILOG],
                clock_mhz=outcome.options.clock_mhz,
                saif=power.saif if power else None,
                allow_dsp=outcome.options.multipliers == "dsp",
            )
        if any(waveforms.iterdir()):
            shutil.copytree(waveforms, folder / names.WAVEFORMS)


def _save_array(path: Path, array: np.ndarray) -> None:
    """On a full disk, NumPy's own write fails without naming the cause."""
    content = io.BytesIO()
    np.save(content, array)
    path.write_bytes(content.getbuffer())


def _page(report: dict[str, Any]) -> Path:
    def make(folder: Path) -> None:
        from hwgen.report import render_html

        (folder / names.PAGE).write_text(render_html(report), encoding="utf-8", errors="replace")

    key = digest(code_digest("report"), installed_version("matplotlib"), json.dumps(report))
    return cached_folder("page", key, make) / names.PAGE
