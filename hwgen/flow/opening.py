"""Opens a design folder or a model, for the commands that need no hardware."""

import os
from pathlib import Path
from typing import cast

from hwgen.errors import InputError
from hwgen.flow.design import Design
from hwgen.flow.folder import MANIFEST
from hwgen.flow.options import BuildOptions
from hwgen.flow.quantizing import quantize_model
from hwgen.flow.source import load_source
from hwgen.report.schema import Report
from hwgen.tools.progress import Progress, silent


def open_design(name: str | os.PathLike[str], progress: Progress = silent) -> Design:
    """A design folder; or a shipped or trained model, quantised as a default build would."""
    if (Path(name) / MANIFEST).exists():
        return Design.load(name)
    if Path(name).is_file():
        raise InputError(f"{name} is a file, not a design folder. `hwgen build` makes one from it.")
    source = load_source(name)
    assert source.info is not None and source.folder is not None
    return Design(
        path=source.folder,
        network=quantize_model(source, None, BuildOptions(), progress).network,
        graph=source.graph,
        class_names=tuple(source.info.classes),
        info=source.info,
        report=cast(Report, {}),
    )
