"""A built design, opened from its folder."""

import os
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hwgen import golden, graph
from hwgen.arrays import Floats, Ints
from hwgen.catalog import INFO_FILE, ModelInfo
from hwgen.chain.monitor import MONITOR_FILE, MonitorSpec, load_monitor
from hwgen.errors import InputError
from hwgen.flow import folder as names
from hwgen.flow.system_verification import SystemDesign, SystemVerification, verify_system
from hwgen.flow.task import task_of
from hwgen.formats.tables import check_samples
from hwgen.network import Hardware, Network, load_network
from hwgen.options import check_choice
from hwgen.report.migration import read_report
from hwgen.report.schema import Report
from hwgen.rtl import EngineOptions, component
from hwgen.targets.boards import Chip
from hwgen.tasks import Prediction, Task
from hwgen.tools.progress import Progress, silent
from hwgen.verify import first_update, simulate, verify
from hwgen.verify.verification import Verification

if TYPE_CHECKING:
    from amaranth.lib import wiring

ENGINES = ("float", "golden", "rtl")


class Verified(Verification, SystemVerification):
    """What ``Design.verify`` gives. It leaves out the ``outputs``."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
    """A design folder, opened: its networks, its report, and ways to run them.

    ``hardware`` is None, and ``report`` empty, for a model that was quantised but not built.
    ``class_names`` name the labels or outputs of a task that has those in place of classes.
    ``chip`` is there after ``--board``, and ``monitor`` after ``--monitor``.
    """

    path: Path
    network: Network
    graph: graph.Graph
    class_names: tuple[str, ...]
    info: ModelInfo | None
    report: Report
    hardware: Hardware | None = None
    engine_options: EngineOptions | None = None
    chip: Chip | None = None
    monitor: MonitorSpec | None = None

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Design":
        folder = Path(path)
        manifest = names.read_manifest(folder)
        stored = names.read_json(folder / names.REPORT)
        try:
            report = read_report(stored, optional=False)
            hardware = names.hardware_from_json(manifest["hardware"])
            engine_options = EngineOptions(**manifest["engine_options"])
            class_names = tuple(stored["model"]["class_names"] or stored["model"]["output_names"])
            has_recipe = INFO_FILE in manifest["files"]
            chip = Chip.from_json(manifest["chip"]) if "chip" in manifest else None
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise InputError(f"{folder} is damaged ({error!r}). Build the design again.") from error
        return cls(
            path=folder.absolute(),
            network=load_network(folder / names.NETWORK),
            graph=graph.load_graph(folder / names.GRAPH),
            class_names=class_names,
            info=ModelInfo.load(folder) if has_recipe else None,
            report=report,
            hardware=hardware,
            engine_options=engine_options,
            chip=chip,
            monitor=load_monitor(folder / MONITOR_FILE) if report["monitor"] else None,
        )

    def __repr__(self) -> str:
        return f"Design.load({str(self.path)!r})"

    @cached_property
    def task(self) -> Task:
        return task_of(self.graph, self.network)

    def predict(self, x: ArrayLike, engine: str = "golden") -> Floats:
        """An output tensor for each input, as Keras gives. A spiking network gives its counts."""
        shape = self.graph.output_shape if engine == "float" else self.network.output.shape
        return self.run(x, engine).scores.reshape(-1, *shape)

    def classify(self, x: ArrayLike, engine: str = "golden") -> Ints:
        """For each input its class, its labels as 0 or 1, or its steps' classes."""
        if not self.task.decides:
            raise InputError(
                "This design's task is regression, so it has no classes. Use predict(), or build "
                "it again with the task that it has, such as task='binary' for one logit."
            )
        return self.run(x, engine).classes

    def saturated(self, x: ArrayLike) -> NDArray[np.bool_]:
        """Which values of ``x`` lie outside the input port's range, and so are clipped."""
        values = check_samples(x, self.network.input.shape, "x")
        return golden.saturated(self.network, values).reshape(values.shape)

    def run(self, x: ArrayLike, engine: str = "golden", progress: Progress = silent) -> Prediction:
        """``rtl`` simulates the Verilog in the folder, and takes decisions from its ``tuser``."""
        check_choice("--engine", engine, ENGINES)
        values = check_samples(x, self.network.input.shape, "x")
        if engine == "float":
            return self.task.predict(graph.run(self.graph, values))
        codes = golden.encode(self.network, values)
        if engine == "rtl":
            hardware, rtl = self._built(), self.path / names.RTL
            update = first_update(self.network, hardware)
            outputs, words = simulate(rtl, hardware, codes, progress, update=update)
        else:
            outputs = golden.run(self.network, codes)
            words = golden.user_words(self.network, outputs)
        scores = golden.decode(self.network, outputs)
        if not self.task.decides:
            return self.task.predict(scores)
        classes = golden.read_user_words(self.network, words)
        return Prediction(scores, classes.reshape(len(scores), *self.task.decision_shape))

    def verify(self, progress: Progress = silent) -> Verified:
        """Simulates the Verilog as it lies on disk. A difference raises ``CheckError``."""
        inputs, rtl, hardware = self.vectors(), self.path / names.RTL, self._built()
        expected = self._vectors(names.EXPECTED, self.network.output.size)
        run = partial(verify, waveform_dir=self.path / names.WAVEFORMS, progress=progress)
        result = {**run(rtl, self.network, hardware, inputs, expected)}
        if self.chip or self.monitor:
            system = SystemDesign(
                rtl=rtl, network=self.network, hardware=hardware, chip=self.chip, spec=self.monitor
            )
            result |= verify_system(system, inputs, progress)
        return cast(Verified, {key: value for key, value in result.items() if key != "outputs"})

    def vectors(self) -> Ints:
        """The input codes that the design was verified on, the real ones first."""
        return self._vectors(names.INPUTS, self.network.input.size)

    def component(self, *, primitives: bool = False) -> "wiring.Component":
        """A fresh Amaranth component with the ports of ``hwgen_top``, in the ``sync`` domain.

        With ``primitives`` it instantiates the target's cells, as ``rtl/`` does, and Amaranth's
        simulator can't run it.
        """
        self._built()
        assert self.engine_options is not None
        return component(self.network, self.engine_options, primitives=primitives)

    def _built(self) -> Hardware:
        if self.hardware is None:
            raise InputError("This model has no hardware yet. Name a folder from `hwgen build`.")
        return self.hardware

    def _vectors(self, name: str, size: int) -> Ints:
        try:
            codes = np.load(self.path / name, allow_pickle=False)
            if codes.dtype.kind not in "iu" or codes.shape[1:] != (size,) or not len(codes):
                raise ValueError(f"it must hold rows of {size} integers")
        except (OSError, EOFError, ValueError, AttributeError) as error:
            raise InputError(f"Can't use {self.path / name}: {error}.") from error
        return codes.astype(np.int64)
